"""Bindings that pose their own cage: from joints, or from a baked clip."""

from __future__ import annotations

from collections.abc import Sequence
from os import PathLike
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments as arguments
from . import _native
from ._arguments import Device, Points
from ._model import Binding, Model
from ._native import Error
from ._posing import Skeleton, turn_rows
from ._rigging import PlayedError

Pose = tuple[ArrayLike, ArrayLike | None]
"""The joints' targets and turns, as `Poser.move` takes them."""


class LearnResult(NamedTuple):
    model: Model
    held_out: int  # a tenth of the examples
    error: PlayedError  # in those


class BakeResult(NamedTuple):
    binding: Binding
    error: PlayedError


def _poses(poses: Sequence[Pose]) -> list[tuple[Points, Points]]:
    return [(arguments.points(targets, "the targets"), turn_rows(turns)) for targets, turns in poses]


def learn(
    model: Model,
    V: ArrayLike | str | PathLike[str],
    F: ArrayLike = (),
    skeleton: Skeleton | None = None,
    poses: Sequence[Pose] = (),
    frames: ArrayLike | None = None,
    *,
    seed: int = 0,
    device: Device = "auto",
    threads: int = 0,
) -> LearnResult:
    """Teaches a model to pose its cage from joints. Its bindings then do so in the player.

    `frames` has the mesh's vertices for each of the `poses`; without it, the model learns what a `Poser` does. If V is
    a rigged file, the poses are drawn from its clips, and the bindings get those clips too.
    """
    compute = arguments.compute(device, threads)
    if isinstance(V, str | PathLike):
        if skeleton is not None or len(poses) or frames is not None:
            raise Error("a rigged file brings its own joints and poses; with others, give V and F")
        learned, held_out, mean, largest = _native.learn_file(model._native, V, seed, *compute)
    elif skeleton is None:
        raise Error("the skeleton is missing")
    else:
        joints, parents, names = Skeleton(*skeleton)
        learned, held_out, mean, largest = _native.learn(
            model._native,
            arguments.points(V, "V"),
            arguments.indices(F, "F", 2),
            arguments.points(joints, "the joints"),
            [int(row) for row in parents],
            list(names),
            _poses(poses),
            [] if frames is None else arguments.point_sets(frames, "a frame"),
            seed,
            *compute,
        )
    return LearnResult(Model(learned), held_out, PlayedError(mean, largest))


def bake(
    V: ArrayLike,
    F: ArrayLike,
    frames: ArrayLike,
    *,
    tolerance: float = 0.01,
    name: str = "clip",
    fps: float = 24,
    gradients: bool = False,
    device: Device = "auto",
    threads: int = 0,
) -> BakeResult:
    """A binding with a clip that keeps each vertex of each frame within that share of the mesh's longest side."""
    mesh = arguments.points(V, "V"), arguments.indices(F, "F", 2), arguments.point_sets(frames, "a frame")
    binding, mean, largest = _native.bake(
        *mesh, tolerance, name, fps, bool(gradients), *arguments.compute(device, threads)
    )
    return BakeResult(Binding(binding), PlayedError(mean, largest))


def play_joints(binding: Binding, poses: Sequence[Pose]) -> Points:
    """A posed cage for each pose of the learned joints, by the player's code."""
    return np.array(_native.play_joints(binding._native, _poses(poses)))


def play_clip(binding: Binding, clip: str = "clip", frames: int = 0) -> Points:
    """The posed cages at that many even steps through a clip, or in its own frames."""
    return np.array(_native.play_clip(binding._native, clip, frames))
