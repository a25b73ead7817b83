# Sourced: makes and enters a Python environment with the tools that the checks use.
tools/setup.sh python3-venv python3-dev
[[ -d build-venv ]] || /usr/bin/python3 -m venv build-venv
source build-venv/bin/activate
pip install --quiet 'numpy==2.2.*' scipy pillow safetensors distributed pytest nanobind 'ruff==0.14.*' 'mypy==1.18.*' clang-format==14.0.6
