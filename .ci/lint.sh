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

# The CUDA sources are checked through their emulated copy; its damaged copies are left out.
mkdir -p build-sanitize/lint
python - <<'END'
import json
commands = json.load(open("build-sanitize/compile_commands.json"))
json.dump([entry for entry in commands if "vbc_cuda_with" not in entry["command"]], open("build-sanitize/lint/compile_commands.json", "w"))
END
git ls-files '*.cpp' ':!src/picture/stb.cpp' ':!tools/python' |
  xargs -P "$(nproc)" -n 1 clang-tidy --quiet -p build-sanitize/lint \
    --extra-arg="-idirafter$(clang++-19 -print-resource-dir)/include" --extra-arg=-w
