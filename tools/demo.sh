#!/usr/bin/env bash
# Installs what is missing, builds vbc, and runs it on the examples. The results go to out/.
set -euo pipefail
cd "$(dirname "$0")/.."

# Without a GPU, a first build does not wait for the CUDA back end.
if ! nvidia-smi -L >/dev/null 2>&1 && ! grep -qs 'VBC_CUDA:BOOL=ON' build/CMakeCache.txt; then export VBC_CUDA=OFF; fi
tools/build.sh vbc_program vbc_player
mkdir -p out
shapes=examples/shapes
vbc() {
  echo "+ build/vbc $*" >&2
  build/vbc "$@"
}

vbc view $shapes/dino.obj -o out/dino.html
vbc train --mesh $shapes/dino.obj -o out/pinned.vbc -q
vbc pose out/pinned.vbc $shapes/dino.obj --pins examples/dino_pins.csv -o out/pinned_cage.obj
vbc animate out/pinned.vbc $shapes/dino.obj out/pinned_cage.obj --bones 24 -o out/dino_pins.glb
vbc cage $shapes/imp.png -o out/imp_outline.obj

vbc train $shapes/dino_cage.obj --mesh $shapes/dino.obj -o out/dino.vbc
vbc deform out/dino.vbc $shapes/dino.obj $shapes/dino_walk.obj -o out/dino_walk.obj
vbc paint out/dino.vbc $shapes/dino.obj --pose $shapes/dino_walk.obj -o out/dino_colours.png -q
vbc animate out/dino.vbc $shapes/dino.obj $shapes/dino_{walk,graze,walk}.obj -o out/dino.glb

vbc train --mesh $shapes/guard.glb -o out/guard.vbc -q
vbc learn out/guard.vbc $shapes/guard.glb -o out/guard_learned.vbc
vbc bind out/guard_learned.vbc $shapes/guard.glb --compact -o out/guard.vbb

vbc train $shapes/imp_cage.obj -o out/imp.vbc -q
vbc paint out/imp.vbc --vertex 6 -o out/imp_weight.png
vbc warp out/imp.vbc $shapes/imp.png $shapes/imp_wave.obj -o out/imp_wave.png

cat <<END

Done. In $PWD/out:
  dino.html         open it in a browser, click the shape to pin it, and drag the pins
  dino_pins.glb     a pose by six pins, as a skin that any engine plays
  imp_outline.obj   a cage made from a picture
  dino_walk.obj     the deformed mesh
  dino.glb          an animation, for Blender or any glTF viewer
  dino_colours.png  colours interpolated from the cage's vertices
  guard.vbb         a character that the player poses from its joints or its clips
  imp_weight.png    one vertex's weight in 2D
  imp_wave.png      a warped picture
END
