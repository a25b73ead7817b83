#!/usr/bin/env bash
# Formatting, linters and types. It uses the compile commands of build-sanitize, which .ci/sanitize.sh configures.
set -euo pipefail
cd "$(dirname "$0")/.."
source .ci/venv.sh
tools/setup.sh libegl-dev libgl-dev
# From version 22 on it skips system headers, which with Eigen makes it three times as fast.
pip install --quiet clang-tidy==22.1.8

git ls-files '*.[ch]' '*.[ch]pp' '*.cu' '*.cuh' | xargs clang-format --dry-run --Werror
ruff check .
ruff format --check .
mypy

# clang-tidy takes each batch of sources whole. The CUDA sources are checked through their emulated copy, and its
# damaged copies are left out.
mkdir -p build-sanitize/lint
python - <<'END' >build-sanitize/lint/files
import json
commands = json.load(open("build-sanitize/compile_commands.json"))
commands = [entry for entry in commands if "vbc_cuda_with" not in entry["command"] and "stb.cpp" not in entry["file"]]
json.dump(commands, open("build-sanitize/lint/compile_commands.json", "w"))
print(*(entry["file"] for entry in commands), sep="\n")
END
git ls-files 'examples/*.cpp' 'tests/plugin/*.cpp' tests/allocation_test.cpp tests/cuda/emulated_module.cpp | cat build-sanitize/lint/files - |
  xargs -P "$(nproc)" -n 1 clang-tidy --quiet -p build-sanitize/lint \
    --extra-arg="-idirafter$(clang++-19 -print-resource-dir)/include" --extra-arg=-w
