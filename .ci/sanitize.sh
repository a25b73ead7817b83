#!/usr/bin/env bash
# The unit tests, and a short seeded run of each fuzzer, under the address and undefined-behaviour sanitizers.
set -euo pipefail
cd "$(dirname "$0")/.."
tools/setup.sh clang-19 libclang-rt-19-dev python3-numpy python3-pytest python3-scipy python3-pil

cmake -S . -G Ninja -B build-sanitize --log-level=WARNING -DCMAKE_CXX_COMPILER=clang++-19 -DCMAKE_BUILD_TYPE=None \
  -DCMAKE_CXX_FLAGS='-O1 -gline-tables-only' -DVBC_SANITIZE=ON -DVBC_FUZZ=ON -DVBC_CUDA=OFF
cmake --build build-sanitize --parallel "$(nproc)" --target vbc_program vbc_tests vbc_cuda_tests vbc_fuzz
/usr/bin/python3 -B tests/fuzz/run.py build-sanitize -runs=3000
# These two measure convergence, which takes minutes here, in code that the program's tests run too.
ctest --test-dir build-sanitize --parallel "$(nproc)" --output-on-failure --no-tests=error --label-exclude program \
  --exclude-regex 'HarmonicOnesHaveTheMeanValueProperty|EachEnergyIsLowestForTheModelTrainedOnIt'
