#!/usr/bin/env bash
# vbc as users get it: installed static and shared, as a subdirectory, as a .deb, as a wheel and as a Blender
# extension. It needs build/.
set -euo pipefail
cd "$(dirname "$0")/.."
source .ci/venv.sh
tools/setup.sh dpkg-dev file pkg-config libegl-dev libopengl-dev libgl-dev libegl-mesa0 libgl1-mesa-dri \
  glslang-tools mesa-vulkan-drivers libvulkan1

source=$PWD
shapes=("$source"/examples/shapes/imp{_cage,,_wave}.obj)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
export CMAKE_BUILD_PARALLEL_LEVEL=$(nproc)

cmake -S . -B build-shared --log-level=WARNING -DBUILD_SHARED_LIBS=ON -DVBC_CUDA=OFF -DVBC_WERROR=ON \
  -DVBC_BUILD_TESTS=OFF -DVBC_BUILD_BENCHMARKS=OFF
cmake --build build-shared >/dev/null
cmake --install build-shared --prefix "$scratch/shared" --strip >/dev/null
cmake --install build --prefix "$scratch/static" >/dev/null
(cd build-shared && cpack >/dev/null && dpkg-deb --contents vbc_*.deb | grep usr/bin/vbc)
cp -r examples tests/package "$scratch"
cd "$scratch"

core=$(realpath shared/lib*/libvbc.so)
echo "the stripped core: $(stat -c %s "$core") bytes"
(($(stat -c %s "$core") < 2000000))
if readelf -d "$core" | grep NEEDED | grep -Ev '\[(libstdc\+\+|libgcc_s|libm|libc|ld-linux.*)\.so'; then exit 1; fi
if nm -DC --defined-only "$core" | cut -c20- | grep -Ev '^(vbc_|((typeinfo|typeinfo name|vtable) for )?vbc::)'; then exit 1; fi
if nm -DC --defined-only "$core" | grep -E ' vbc::(kernels|io|platform|Domain|Session)'; then exit 1; fi

# The player links with no C++ runtime and no threads, and has no variables of its own.
cc examples/c/play.c -Istatic/include static/lib*/libvbc_player.a -s -o play
echo "the stripped player, in a program: $(stat -c %s play) bytes"
(($(stat -c %s play) < 150000))
if nm static/lib*/libvbc_player.a | grep -E ' [bBdD] | U (malloc|calloc|_Zn|pthread|__cxa)'; then exit 1; fi

for kind in static shared; do
  # Other SIMD flags than the library's, as an engine would have.
  cmake -S examples -B "examples-$kind" --log-level=WARNING -DCMAKE_PREFIX_PATH="$scratch/$kind" -DCMAKE_CXX_FLAGS=-march=native
  cmake --build "examples-$kind" >/dev/null
  cc examples/c/deform.c -o by_cc $(PKG_CONFIG_PATH=$(echo "$kind"/lib*/pkgconfig) pkg-config --cflags --libs vbc) -lm
  LD_LIBRARY_PATH=$(echo "$kind"/lib*) ./by_cc
  for program in deform_c custom_energy fit_and_refine; do "examples-$kind/$program"; done
  "examples-$kind/deform" "${shapes[@]}" "$kind.obj"
  "examples-$kind/bare_mesh" "$source/examples/shapes/dino.obj" "$kind.obj"
  "examples-$kind/animate" "${shapes[@]}" "$kind.glb"
  LIBGL_ALWAYS_SOFTWARE=1 "examples-$kind/deform_in_shader" examples/gl/deform.comp "$source"/examples/shapes/dino{_cage,,_walk}.obj
done

cmake -S package -B subdirectory --log-level=WARNING -DVBC_SOURCE="$source" -DVBC_CUDA=OFF -DVBC_WERROR=ON -DCMAKE_BUILD_TYPE=Release
cmake --build subdirectory >/dev/null
subdirectory/deform_c
subdirectory/custom_energy

# With the other builds' compiler and flags, so that the compiler's cache has most of it.
CXX=c++ pip wheel --quiet --no-deps --config-settings=cmake.define.VBC_{CUDA=OFF,WERROR=ON} -w wheels "$source" \
  --config-settings=cmake.define.CMAKE_PROJECT_vbc_INCLUDE="$source/tests/package/emulated_gpu.cmake"
pip install --quiet --force-reinstall --no-deps wheels/vbc-*.whl
python -m pytest -q "$source/tests/package/test_python.py"
VBC_EMULATE_GPU=1 python -m pytest -q "$source/tests/package/test_dlpack.py"
pip install --quiet 'wgpu==0.33.*'
VBC_PREFIX=$scratch/shared python -m pytest -q "$source/tests/package/test_shaders.py"
python examples/python/custom_energy.py
python examples/python/deform.py "$source"/examples/shapes/dino{_cage,,_walk}.obj python.obj

# In an environment of its own, since bpy pins NumPy.
/usr/bin/python3 -m venv blender
blender/bin/pip install --quiet 'bpy==4.2.*' 'numpy<2' pytest
VBC_PROGRAM=$source/build/vbc blender/bin/python -m pytest -q "$source/tests/package/test_extension.py"
