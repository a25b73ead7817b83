#!/usr/bin/env bash
# The default install with its examples, and the Python module with an emulated GPU. It needs build/.
set -euo pipefail
cd "$(dirname "$0")/.."
source .ci/venv.sh
source=$PWD
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

cmake --install build --prefix "$scratch/prefix" >/dev/null
.ci/examples.sh "$scratch/prefix"

cmake -S . -B build --log-level=WARNING -DVBC_BUILD_PYTHON=ON -DPython_EXECUTABLE="$(which python)" \
  -Dnanobind_DIR="$(python -m nanobind --cmake_dir)"
cmake --build build --parallel "$(nproc)" --target vbc_python
export PYTHONPATH=$source/build/tools/python PATH=$source/build:$PATH
cd "$scratch"
python -m pytest -q "$source/tests/package/test_python.py"
VBC_EMULATE_GPU=1 python -m pytest -q "$source/tests/package/test_dlpack.py"
python "$source/examples/python/custom_energy.py"
python "$source/examples/python/second_derivatives.py"
python "$source/examples/python/deform.py" "$source"/examples/shapes/dino{_cage,,_walk}.obj python.obj
