#!/usr/bin/env bash
# Installs what is missing, builds vbc, and runs it on the examples. The results go to out/.
set -euo pipefail
cd "$(dirname "$0")/.."

tools/build.sh vbc_program
mkdir -p out
shapes=examples/shapes
vbc() {
  echo "+ build/vbc $*" >&2
  build/vbc "$@"
}

vbc train $shapes/dino_cage.obj --mesh $shapes/dino.obj -o out/dino.vbc
vbc deform out/dino.vbc $shapes/dino.obj $shapes/dino_walk.obj -o out/dino_walk.obj

cat <<END

  out/dino_walk.obj   the deformed mesh
END
