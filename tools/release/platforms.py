"""The platforms of a release, and where its parts go."""

import os
import re
import subprocess
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).parents[2]
WORK = ROOT / "build-release"
DIST = ROOT / "dist"
VERSION = re.findall(r"project\(vbc VERSION ([0-9.]+)", (ROOT / "CMakeLists.txt").read_text())[0]

# The wheel for 3.12 has the stable ABI, so it serves every later Python too. VBC_PYTHONS picks some of them.
WHEEL_TAGS = {"3.10": "cp310-cp310", "3.11": "cp311-cp311", "3.12": "cp312-abi3"}
PYTHONS = os.environ.get("VBC_PYTHONS", " ".join(WHEEL_TAGS)).split()


class Platform(NamedTuple):
    name: str
    target: str  # as Zig names it
    system: str  # as CMake does
    wheel_tag: str
    blender: str
    program: str
    library: str

    @property
    def folder(self) -> Path:
        return WORK / self.name

    @property
    def has_cuda(self) -> bool:
        return self.name == "linux-x86_64"

    @property
    def archive(self) -> Path:
        return DIST / f"vbc-{VERSION}-{self.name}.zip"


PLATFORMS = [
    Platform(
        "linux-x86_64", "x86_64-linux-gnu.2.28", "Linux", "manylinux_2_28_x86_64", "linux-x64", "vbc", "libvbc.so"
    ),
    Platform(
        "linux-arm64", "aarch64-linux-gnu.2.28", "Linux", "manylinux_2_28_aarch64", "linux-arm64", "vbc", "libvbc.so"
    ),
    Platform("windows-x86_64", "x86_64-windows-gnu", "Windows", "win_amd64", "windows-x64", "vbc.exe", "vbc.dll"),
    Platform("macos-arm64", "aarch64-macos.13.3", "Darwin", "macosx_14_0_arm64", "macos-arm64", "vbc", "libvbc.dylib"),
]


def run(*command: object, **options: Any) -> str:
    """Returns its output, which is printed only if it fails."""
    words = [str(word) for word in command]
    result = subprocess.run(
        words, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace", **options
    )
    if result.returncode != 0:
        raise SystemExit(f"{result.stdout[-8000:]}\nfailed with status {result.returncode}: {' '.join(words)}")
    return str(result.stdout)
