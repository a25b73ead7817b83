"""Packs a platform's archive, wheel and Blender extension."""

import shutil
import sys
import tempfile
import zipfile
from pathlib import Path

import tomllib
from platforms import DIST, PYTHONS, ROOT, VERSION, WHEEL_TAGS, Platform, run

Contents = dict[str, Path | str]  # by name in the archive: a file, or its text


def write_zip(path: Path, contents: Contents) -> None:
    unfinished = path.with_suffix(".part")
    with zipfile.ZipFile(unfinished, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, source in contents.items():
            if isinstance(source, Path):
                archive.write(source, name)
            else:
                archive.writestr(name, source)
    unfinished.replace(path)


def pack_extension(platform: Platform, program: Path, notices: str, folder: Path) -> Path:
    manifest = (ROOT / "tools/blender/blender_manifest.toml").read_text()
    path = folder / f"vbc-blender-{VERSION}-{platform.name}.zip"
    write_zip(
        path,
        {
            "blender_manifest.toml": f'version = "{VERSION}"\nplatforms = ["{platform.blender}"]\n{manifest}',
            **{script.name: script for script in (ROOT / "tools/blender/vbc_cage_deform").glob("*.py")},
            f"bin/{platform.program}": program,
            "LICENSE": Path("/usr/share/common-licenses/GPL-3"),
            "bin/LICENSE": ROOT / "LICENSE",
            "NOTICES": notices,
        },
    )
    return path


def pack_wheel(platform: Platform, python: str, program: Path, module: Path, notices: str) -> None:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    fields = [
        "Metadata-Version: 2.1",
        "Name: vbc",
        f"Version: {VERSION}",
        f"Summary: {project['description']}",
        "License: MIT",
    ]
    fields += [f"Requires-Dist: {name}" for name in project["dependencies"]]
    for extra, names in project["optional-dependencies"].items():
        fields += [f"Provides-Extra: {extra}", *(f'Requires-Dist: {name}; extra == "{extra}"' for name in names)]
    with tempfile.TemporaryDirectory() as scratch:
        info, scripts = Path(scratch, f"vbc-{VERSION}.dist-info"), Path(scratch, f"vbc-{VERSION}.data/scripts")
        shutil.copytree(ROOT / "tools/python/vbc", Path(scratch, "vbc"), ignore=shutil.ignore_patterns("__pycache__"))
        for source, folder in ((module, Path(scratch, "vbc")), (program, scripts), (ROOT / "LICENSE", info)):
            folder.mkdir(parents=True, exist_ok=True)
            shutil.copy2(source, folder)
        (info / "NOTICES").write_text(notices)
        (info / "METADATA").write_text("\n".join(fields) + "\n")
        (info / "WHEEL").write_text(
            f"Wheel-Version: 1.0\nRoot-Is-Purelib: false\nTag: {WHEEL_TAGS[python]}-{platform.wheel_tag}\n"
        )
        run(sys.executable, "-m", "wheel", "pack", scratch, "-d", DIST)


def pack_all(platform: Platform, notices: str) -> None:
    DIST.mkdir(exist_ok=True)
    program, libraries = platform.folder / "vbc" / platform.program, platform.folder / "vbc/tools/release"
    contents: Contents = {f"bin/{platform.program}": program, "LICENSE": ROOT / "LICENSE", "NOTICES": notices}
    contents |= {f"include/vbc/{header.name}": header for header in (ROOT / "include/vbc").glob("*.h")}
    contents |= {
        f"lib/{file.name}": file for file in (libraries / platform.library, libraries / "vbc.lib") if file.exists()
    }
    contents["lib/libvbc_player.a"] = platform.folder / "vbc/src/player/libvbc_player.a"
    contents |= {f"share/vbc/shaders/{shader.name}": shader for shader in (ROOT / "shaders").iterdir()}
    write_zip(platform.archive, {f"vbc-{VERSION}/{name}": source for name, source in contents.items()})
    for python in PYTHONS:
        module = libraries / python / ("_native.pyd" if platform.system == "Windows" else "_native.so")
        pack_wheel(platform, python, program, module, notices)
    pack_extension(platform, program, notices, DIST)
