#!/usr/bin/env bash
# Makes FOLDER/index.html, in which three.js plays the guard from its joints. It needs a built vbc and Emscripten's em++.
set -euo pipefail
root=$(realpath "$(dirname "$0")/../..")
folder=${1:-$root/out/three} vbc=${VBC_PROGRAM:-$root/build/vbc} shapes=$root/examples/shapes

"$root/tools/wasm.sh" "$folder"
cp "$root"/examples/three/{index.html,binding.js} /usr/share/javascript/three/three.min.js "$folder"
"$vbc" train --mesh "$shapes/guard.glb" -o "$folder/trained.vbc"
"$vbc" learn "$folder/trained.vbc" "$shapes/guard.glb" -o "$folder/guard.vbc"
"$vbc" bind "$folder/guard.vbc" "$shapes/guard.glb" --gradients --compact -o "$folder/guard.vbb"
"$vbc" cage "$folder/guard.vbb" -o "$folder/cage.obj"
"$vbc" deform "$folder/guard.vbb" "$shapes/guard.glb" "$folder/cage.obj" -o "$folder/guard.obj"
# A page that is opened as a file may load scripts, but no other files.
cat >"$folder/scene.js" <<END
const FILES = {
  binding: "$(base64 <"$folder/guard.vbb" | tr -d '\n')",
  mesh: \`$(<"$folder/guard.obj")\`,
};
END
echo "Open $folder/index.html"
