#!/usr/bin/env bash
# Builds the player for WebAssembly as FOLDER/vbc_player.js, which holds the module too. It needs Emscripten's em++.
set -euo pipefail
root=$(realpath "$(dirname "$0")/..")
folder=$(realpath -m "${1:-$root/out}")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
mkdir -p "$folder"
cd "$scratch"

em++ -c -std=c++20 -O2 -msimd128 -fno-exceptions -fno-rtti -I"$root"/{include,kernels} "$root"/src/player/*.cpp
functions=$(grep -o 'vbc_play[a-z_]*(' "$root/include/vbc/player.h" | tr -d '(' | sort -u | sed 's/^/_/' | paste -sd,)
# Linking at -O2 would run Binaryen, and conda-forge's is too old for its Emscripten.
emcc -O1 ./*.o -sEXPORTED_FUNCTIONS="$functions,_malloc,_free" -sEXPORTED_RUNTIME_METHODS=HEAPU8,HEAPU32,HEAPF32,UTF8ToString \
  -sMODULARIZE -sEXPORT_NAME=loadVbc -sSINGLE_FILE -sALLOW_MEMORY_GROWTH -sFILESYSTEM=0 -o "$folder/vbc_player.js"
