#!/usr/bin/env bash
# Installs what is missing and builds the given CMake targets, or all of them, in build/.
set -euo pipefail
cd "$(dirname "$0")/.."

tools/setup.sh
cmake -S . -B build --log-level=WARNING
cmake --build build --parallel "$(getconf _NPROCESSORS_ONLN)" --target "${@:-all}"
