#!/usr/bin/env bash
# Builds a release into dist/, on Debian 12, and runs what can be run here. Arguments name the platforms; the default is
# all of linux-x86_64, linux-arm64, windows-x86_64 and macos-arm64. It needs micromamba, and nvcc for linux-x86_64.
set -euo pipefail
cd "$(dirname "$0")/.."

packages=(ninja-build dpkg-dev python3-venv python3-dev)
[[ $# == 0 || $* == *windows* ]] && packages+=(wine wine64)
[[ $# == 0 || $* == *linux-arm64* ]] && packages+=(qemu-user libc6-arm64-cross)
tools/setup.sh "${packages[@]}"
[[ -d build-release/venv ]] || /usr/bin/python3 -m venv build-release/venv
source build-release/venv/bin/activate
pip install --quiet ziglang==0.17.1 nanobind==3.1.0 wheel auditwheel 'numpy==2.2.*'
exec python -B tools/release/main.py "$@"
