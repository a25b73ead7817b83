#!/usr/bin/env bash
# Installs what is missing and builds the given CMake targets, or all of them, in build/. VBC_CUDA=OFF leaves out
# the CUDA back end.
set -euo pipefail
cd "$(dirname "$0")/.."

tools/setup.sh
if command -v ninja >/dev/null; then export CMAKE_GENERATOR=Ninja; fi  # it counts only for a new folder
cmake -S . -B build --log-level=WARNING -DVBC_CUDA="${VBC_CUDA:-ON}"
cmake --build build --parallel "$(getconf _NPROCESSORS_ONLN)" --target "${@:-all}"
