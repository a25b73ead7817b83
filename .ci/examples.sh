#!/usr/bin/env bash
# Builds the examples against the vbc that is installed in PREFIX, and runs them. Usage: examples.sh PREFIX
set -euo pipefail
source=$(realpath "$(dirname "$0")/..") prefix=$1
"$source/tools/setup.sh" pkg-config libegl-dev libopengl-dev libgl-dev libegl-mesa0 libgl1-mesa-dri
shapes=("$source"/examples/shapes/imp{_cage,,_wave}.obj)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cp -r "$source/examples" "$scratch"
cd "$scratch"

# The player links with no C++ runtime and no threads, and has no variables of its own.
cc examples/c/play.c -I"$prefix/include" "$prefix"/lib*/libvbc_player.a -s -o play
echo "the stripped player, in a program: $(stat -c %s play) bytes"
(($(stat -c %s play) < 150000))
if nm "$prefix"/lib*/libvbc_player.a | grep -E ' [bBdD] | U (malloc|calloc|_Zn|pthread|__cxa)'; then exit 1; fi

# Without inlining and with other SIMD flags than the library's, a program brings its own copy of all of Eigen.
cmake -S examples -B built --log-level=WARNING -DCMAKE_PREFIX_PATH="$prefix" -DCMAKE_CXX_FLAGS='-O0 -march=native'
cmake --build built --parallel "$(nproc)" >/dev/null
cc examples/c/deform.c -o by_cc $(PKG_CONFIG_PATH=$(echo "$prefix"/lib*/pkgconfig) pkg-config --cflags --libs vbc) -lm
LD_LIBRARY_PATH=$(echo "$prefix"/lib*) ./by_cc
for program in deform_c custom_energy fit_and_refine; do "built/$program"; done
built/deform "${shapes[@]}" posed.obj
built/bare_mesh examples/shapes/dino.obj posed.obj
for degrees in 0 60; do built/character "$source/tests/fixtures/rig_1_learned.vbb" shoulder.L $degrees >$degrees.obj; done
if cmp --quiet 0.obj 60.obj; then exit 1; fi
built/animate "${shapes[@]}" clip.glb
LIBGL_ALWAYS_SOFTWARE=1 built/deform_in_shader examples/gl/deform.comp examples/shapes/dino{_cage,,_walk}.obj

c++ -std=c++20 -O0 -march=native -fsanitize=address "$source/tests/package/own_eigen.cpp" -o own_eigen \
  $(PKG_CONFIG_PATH=$(echo "$prefix"/lib*/pkgconfig) pkg-config --cflags --libs vbc eigen3)
LD_LIBRARY_PATH=$(echo "$prefix"/lib*) ASAN_OPTIONS=protect_shadow_gap=0 ./own_eigen
