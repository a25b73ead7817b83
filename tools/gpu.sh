#!/usr/bin/env bash
# tools/gpu.sh               runs the CUDA tests and benchmarks here; those that need a GPU skip where there is none
# tools/gpu.sh pack FOLDER   writes a bundle for a machine that has a GPU and nothing of ours; see docs/cuda.md
set -euo pipefail
root=$(realpath "$(dirname "$0")/..")

if (($# == 0)); then
  "$root/tools/test.sh" -L cuda
  "$root/build/vbc" --version
  exec "$root/build/bench/vbc_bench" --benchmark_filter=step/
fi
[[ $# == 2 && $1 == pack ]] || { echo "usage: tools/gpu.sh [pack FOLDER]" >&2; exit 2; }
folder=$(realpath -m "$2")
if [[ -n $(ls -A "$folder" 2>/dev/null) && ! -f $folder/bin/vbc_cuda_tests ]]; then
  echo "$folder holds other files than a bundle's; name a new folder" >&2
  exit 1
fi

# VBC_BUILD names a finished build to pack in place of a new one.
build=${VBC_BUILD:-$root/build-gpu}
if [[ ! -v VBC_BUILD ]]; then
  command -v nvcc >/dev/null || { echo "A bundle needs the CUDA toolkit's nvcc on the PATH." >&2; exit 1; }
  "$root/tools/setup.sh"
  cmake -S "$root" -B "$build" -G Ninja --log-level=WARNING -DCMAKE_CUDA_ARCHITECTURES="${CUDAARCHS:-90}" \
    -DCMAKE_CUDA_FLAGS=-lineinfo -DVBC_BUILD_BENCHMARKS=OFF
  cmake --build "$build" --parallel "$(nproc)" --target vbc_program vbc_emulated vbc_cuda_tests
fi

mkdir -p "$folder"/{bin,lib,glibc,data}
for program in vbc tests/vbc_emulated tests/cuda/vbc_cuda_tests; do
  strip -o "$folder/bin/${program##*/}" "$build/$program"
  for library in $(ldd "$build/$program" | grep -o '/[^ ]*'); do
    case ${library##*/} in
      ld-linux*) cp -L "$library" "$folder/glibc/loader" ;;
      libc.so* | libm.so*) cp -L "$library" "$folder/glibc" ;;
      *) cp -L "$library" "$folder/lib" ;;
    esac
  done
done
cp "$root"/{tools/gpu/run.sh,bench/torch_baseline.py,LICENSE} "$folder"

# The dinosaur's cage is symmetric. It also stands in for the ogre where that is absent.
shapes=$root/examples/shapes
cp "$shapes"/dino{_cage,,_walk}.obj "$root/examples/dino_pins.csv" "$folder/data"
mv "$folder"/data/dino_{walk,pose}.obj
if [[ -f $root/../shared/data/3d/ogre.obj ]]; then install -m 644 "$root"/../shared/data/3d/ogre{_cage,,_pose}.obj "$folder/data"; fi

size=$(du -sm "$folder" | cut -f1)
((size <= 48)) || { echo "The bundle has $size MiB, and may have 48." >&2; exit 1; }
echo "$folder has $size MiB. On the machine with the GPU, run: $(basename "$folder")/run.sh RESULTS"
