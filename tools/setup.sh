#!/usr/bin/env bash
# Installs, on Debian or Ubuntu, whichever of vbc's build dependencies are missing, and any further packages given.
set -euo pipefail

packages=(g++ cmake make ninja-build libeigen3-dev libhwy-dev nlohmann-json3-dev libcxxopts-dev libtinygltf-dev libstb-dev
  libnanoflann-dev libpugixml-dev zlib1g-dev libpng-dev libjpeg-dev libdraco-dev libmeshoptimizer-dev
  liblz4-dev liblzma-dev libzstd-dev libb64-dev libutfcpp-dev libjs-three
  libgtest-dev libbenchmark-dev libboost-context-dev "$@")

if ! command -v dpkg-query >/dev/null; then
  echo "This is not Debian or Ubuntu. If the build fails, install your system's versions of: ${packages[*]}" >&2
  exit 0
fi

missing=()
for package in "${packages[@]}"; do
  [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
done
((${#missing[@]} > 0)) || exit 0

echo "Installing ${missing[*]}" >&2
as_root=()
((EUID == 0)) || as_root=(sudo)
"${as_root[@]}" apt-get update -qq
"${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
