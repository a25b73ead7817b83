#!/usr/bin/env bash
# Installs what the benchmark needs, builds, and runs it; --help lists its flags. Blender is measured if it is installed.
set -euo pipefail
root=$(realpath "$(dirname "$0")/..")

"$root/tools/setup.sh" python3-venv time git
"$root/tools/build.sh" vbc_program vbc_bench >&2
[[ -d $root/build-bench ]] || /usr/bin/python3 -m venv "$root/build-bench"
packages=(numpy scipy matplotlib pillow 'libigl>=2.6' tetgen)
[[ " $* " != *" --torch "* ]] || packages+=(torch)
"$root/build-bench/bin/pip" install --quiet "${packages[@]}"
exec "$root/build-bench/bin/python" -B "$root/bench/run.py" "$@"
