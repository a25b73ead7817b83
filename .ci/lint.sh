#!/usr/bin/env bash
# Formatting, linters and types.
set -euo pipefail
cd "$(dirname "$0")/.."
source .ci/venv.sh
tools/setup.sh clang-19 libegl-dev libgl-dev
# From version 22 on it skips system headers, which with Eigen makes it three times as fast.
pip install --quiet clang-tidy==22.1.8

git ls-files '*.[ch]' '*.[ch]pp' '*.cu' '*.cuh' | xargs clang-format --dry-run --Werror
ruff check .
ruff format --check .
mypy

# clang-tidy takes each batch of sources whole. The CUDA sources are checked through their emulated copy.
cmake -S . -G Ninja -B build-lint --log-level=WARNING -DCMAKE_CXX_COMPILER=clang++-19 -DVBC_CUDA=OFF \
  -DCMAKE_DISABLE_PRECOMPILE_HEADERS=ON -DVBC_SANITIZE=ON -DVBC_FUZZ=ON
python -c 'import json; print(*(entry["file"] for entry in json.load(open("build-lint/compile_commands.json"))), sep="\n")' |
  grep -v 'stb[.]cpp\|precompiled[.]cpp' >build-lint/files
tidy() { xargs -P "$(nproc)" -I FILE clang-tidy --quiet FILE --extra-arg="-idirafter$(clang++-19 -print-resource-dir)/include" --extra-arg=-w "$@"; }
tidy -p build-lint <build-lint/files
# That build leaves these out.
git ls-files 'examples/*.cpp' 'tests/p*/*.cpp' tests/allocation_test.cpp tests/cuda/emulated_module.cpp |
  tidy -- -std=c++20 -Iinclude -Ikernels -Isrc/core -Isrc/player -Itests -isystem /usr/include/eigen3
