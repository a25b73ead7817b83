"""Rigged files, their clips, and animations as files."""

from __future__ import annotations

import os
import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments as arguments
from . import _native
from ._arguments import Device, Points, Preset
from ._caging import _options
from ._model import Model
from ._native import Error
from ._posing import Skeleton

Path = str | os.PathLike[str]


class PlayedError(NamedTuple):
    """How far a file's vertices are from their places, as shares of the mesh's longest side."""

    root_mean_square: float  # for morph targets, only the bound on the largest
    largest: float


def _check_output(mesh: Path, output: Path) -> None:
    inputs = [path for path in (mesh, *_native.referenced_files(mesh)) if os.path.exists(path)]
    if os.path.exists(output) and any(os.path.samefile(output, path) for path in inputs):
        raise Error(f"{output} is an input too; write to another file")


def _warn(notes: list[str]) -> None:
    for note in notes:
        warnings.warn(note, stacklevel=3)


def deform_file(model: Model, mesh: Path, posed_cage: ArrayLike, output: Path, *, threads: int = 0) -> None:
    """Deforms a file with all that it holds. A rigged glTF's joints follow, so its clips still play."""
    _check_output(mesh, output)
    _warn(_native.deform_file(model._native, mesh, arguments.points(posed_cage, "the posed cage"), output, threads))


def list_clips(mesh: Path) -> dict[str, float]:
    """The seconds of each clip, by name."""
    return dict(_native.list_clips(mesh))


def sample_clip(mesh: Path, clip: str, frames: int) -> Points:
    """The mesh's vertices from the clip's start to its end, as frames x n x 3. `fit` takes them as its targets."""
    return np.array(_native.sample_clip(mesh, clip, frames))


def sample_clip_joints(mesh: Path, clip: str, frames: int) -> list[tuple[Points, Points]]:
    """For each frame, the targets and turns with which `Poser.move` drives the joints of `read_skeleton(mesh)`."""
    return _native.sample_clip_joints(mesh, clip, frames)


def animate(
    model: Model,
    mesh: Path,
    cages: ArrayLike,
    output: Path,
    *,
    fps: float = 24,
    bones: int = 0,
    tolerance: float = 1e-4,
    threads: int = 0,
) -> PlayedError:
    """Writes a GLB with a frame for each cage: a skin of that many `bones`, or morph targets within `tolerance`."""
    _check_output(mesh, output)
    frames = arguments.point_sets(cages, "a cage")
    mean, largest, notes = _native.animate(model._native, mesh, frames, output, fps, bones, tolerance, threads)
    _warn(notes)
    return PlayedError(mean, largest)


def _skeleton(given: Skeleton | Path) -> tuple[Points, list[int], list[str]] | Path:
    if isinstance(given, str | os.PathLike):
        return given
    joints, parents, names = Skeleton(*given)
    return arguments.points(joints, "the joints"), [int(row) for row in parents], list(names)


def train_character(
    mesh: Path,
    skeleton: Skeleton | Path | None = None,
    *,
    vertices: int | None = None,
    preset: Preset = "fast",
    device: Device = "auto",
    threads: int = 0,
) -> Model:
    """Cages a rigged file, or a mesh with a `skeleton`, and trains. Parts that touch at rest can then move apart."""
    options = _options(vertices, None, "auto", threads)
    cage = _native.character_cage(mesh, None if skeleton is None else _skeleton(skeleton), options)
    run = arguments.run(preset, None, 0, device, threads, None)
    return Model(_native.train(cage, 0, "{}", _native.read_mesh(mesh)[0], run))


def skin(model: Model, mesh: Path, skeleton: Skeleton | Path, output: Path, *, threads: int = 0) -> PlayedError:
    """Writes the mesh as a rigged GLB. A skeleton that is given as a glTF file keeps its nodes, so its clips play."""
    _check_output(mesh, output)
    mean, largest, notes = _native.skin(model._native, mesh, _skeleton(skeleton), output, threads)
    _warn(notes)
    return PlayedError(mean, largest)
