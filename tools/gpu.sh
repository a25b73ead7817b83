#!/usr/bin/env bash
# Runs the CUDA tests and benchmarks. Those that need a GPU are reported as skipped where there is none.
set -euo pipefail
cd "$(dirname "$0")/.."

tools/test.sh -L cuda
build/vbc --version
build/bench/vbc_bench --benchmark_filter=step/
