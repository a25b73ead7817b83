#!/usr/bin/env bash
# Training, ARAP, fitting, binding, frames, caging and cancelling on several threads, under ThreadSanitizer.
set -euo pipefail
cd "$(dirname "$0")/.."
tools/setup.sh clang-19 libclang-rt-19-dev

cmake -S tests/threads -B build-threads --log-level=WARNING -DCMAKE_CXX_COMPILER=clang++-19 \
  -DCMAKE_CXX_FLAGS='-O1 -gline-tables-only -fsanitize=thread'
cmake --build build-threads --parallel "$(nproc)" --target vbc_thread_tests >/dev/null
# It allows no new threads in the child of a fork. The two tests of caging are long, and repeat the others' threads.
OMP_NUM_THREADS=3 TSAN_OPTIONS=halt_on_error=1 build-threads/vbc_thread_tests --gtest_filter='-Fork.*:Caging.AnyCount*:Caging.TheCApi*'
