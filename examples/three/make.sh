#!/usr/bin/env bash
# Makes FOLDER/index.html, in which three.js plays the dinosaur. It needs a built vbc and Emscripten's em++.
set -euo pipefail
root=$(realpath "$(dirname "$0")/../..")
folder=${1:-$root/out/three} vbc=${VBC_PROGRAM:-$root/build/vbc} shapes=$root/examples/shapes

"$root/tools/wasm.sh" "$folder"
cp "$root"/examples/three/{index.html,binding.js} /usr/share/javascript/three/three.min.js "$folder"
"$vbc" train "$shapes/dino_cage.obj" -o "$folder/dino.vbc"
"$vbc" bind "$folder/dino.vbc" "$shapes/dino.obj" --gradients --compact -o "$folder/dino.vbb"
# A page that is opened as a file may load scripts, but no other files.
cat >"$folder/scene.js" <<END
const FILES = {
  binding: "$(base64 <"$folder/dino.vbb" | tr -d '\n')",
  mesh: \`$(<"$shapes/dino.obj")\`,
  from: \`$(<"$shapes/dino_walk.obj")\`,
  to: \`$(<"$shapes/dino_graze.obj")\`,
};
END
echo "Open $folder/index.html"
