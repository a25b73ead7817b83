# SPDX-License-Identifier: MIT OR GPL-3.0-or-later
"""Runs the vbc program, and writes the files that it reads."""

import contextlib
import os
import shutil
import subprocess
import sys
from collections.abc import Generator
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from numpy.typing import NDArray

NO_WINDOW = getattr(subprocess, "CREATE_NO_WINDOW", 0)  # or Windows would flash a console
# Work that runs vbc in the background. Each next() returns within milliseconds with a line of status, until it is done.
Job = Generator[str, None, None]


class BindError(Exception):
    pass


def positions(mesh: Any) -> NDArray[np.float32]:
    values = np.empty(3 * len(mesh.vertices), np.float32)
    mesh.vertices.foreach_get("co", values)
    return values.reshape(-1, 3)


def write_obj(path: Path, points: NDArray[Any], mesh: Any) -> None:
    lines = [f"v {x} {y} {z}" for x, y, z in points]
    for tag, items in (("f", mesh.polygons), ("l", [] if mesh.polygons else mesh.edges)):
        lines += [" ".join([tag, *(str(index + 1) for index in item.vertices)]) for item in items]
    path.write_text("\n".join(lines) + "\n")


def chosen_program() -> str:
    return str(bpy.context.preferences.addons[__package__].preferences.program)


def find_program(program: str) -> Path:
    """The extension's own, unless the preferences name another."""
    own = Path(__file__).parent / "bin" / ("vbc.exe" if sys.platform == "win32" else "vbc")
    if program in ("", "vbc") and own.exists():
        if not os.access(own, os.X_OK):  # Blender's unzipping drops the permission
            own.chmod(0o755)
        return own
    found = shutil.which(bpy.path.abspath(program))
    if found is None:
        raise BindError(f"Cannot find '{program}'. Set the path of the vbc program in the add-on's preferences.")
    return Path(found).resolve()


def run(program: str, command: str, folder: Path, warnings: list[str]) -> Job:
    try:
        with (folder / "log").open("w") as log:
            process = subprocess.Popen(
                [find_program(program), *command.split()], cwd=folder, stderr=log, creationflags=NO_WINDOW
            )
    except OSError as error:
        raise BindError(f"Cannot start vbc: {error}") from error
    try:
        while process.poll() is None:
            lines = (folder / "log").read_text("utf-8", "replace").splitlines()
            yield lines[-1] if lines else "working"
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(0.005)
    finally:
        process.kill()
        process.wait()
    lines = (folder / "log").read_text("utf-8", "replace").splitlines()
    if process.returncode != 0:
        errors = [line for line in lines if line.startswith("vbc: error")]
        raise BindError(errors[0] if errors else "vbc was stopped")
    warnings += [line for line in lines if line.startswith("vbc: warning")]
