"""Posing by pins and bones."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Sequence
from os import PathLike
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments as arguments
from . import _native
from ._arguments import Device, Points
from ._model import Model

DRAG_ROUNDS = 8


class Skeleton(NamedTuple):
    joints: Points
    parents: Sequence[int]  # a row of `joints`, or -1
    names: Sequence[str] = ()


def read_skeleton(path: str | PathLike[str]) -> Skeleton:
    """From a table of joints, or a rigged glTF file."""
    return Skeleton(*_native.read_skeleton(path))


def turn_rows(turns: ArrayLike | None) -> Points:
    angles = np.array(() if turns is None else turns, np.float64, order="C")
    return angles[:, None] if angles.ndim == 1 else angles


class Poser:
    """Finds the posed cage that takes pins to their targets, and keeps the mesh V, F as rigid as it can.

    It is prepared once, and each pose starts from the one before. Without a mesh, it keeps all of the cage's inside.
    """

    def __init__(
        self, model: Model, V: ArrayLike | None = None, F: ArrayLike = (), *, device: Device = "auto", threads: int = 0
    ) -> None:
        mesh = arguments.points(V, "V"), arguments.indices(F, "F", 2)
        self._native = _native.Poser(model._native, *mesh, *arguments.compute(device, threads))
        self._lock = threading.Lock()

    def set_pins(self, pins: ArrayLike, parents: Sequence[int] = (), names: Sequence[str] = ()) -> None:
        """With `parents`, the pins are joints, and each joint and its parent are the ends of a rigid bone."""
        with self._lock:
            self._native.set_pins(arguments.points(pins, "the pins"), [int(row) for row in parents], list(names))

    def move(
        self, targets: ArrayLike, turns: ArrayLike | None = None, *, sizes: ArrayLike = (), rounds: int = 0
    ) -> Points:
        """The posed cage. `rounds=DRAG_ROUNDS` suits a step of a drag; 0 runs until the pose has settled, and warns.

        `turns` has each joint's axis times its angle in degrees, against its parent, or in 2D the angle alone.
        `sizes` has two factors for each joint: the length and the girth of the bone that starts there.
        """
        factors = np.array(sizes, np.float64, order="C", ndmin=2) if np.size(sizes) else np.empty((0, 2))
        with self._lock:
            pose = self._native.move(arguments.points(targets, "the targets"), turn_rows(turns), factors, rounds)
            notes = self._native.warnings() if rounds == 0 else []
        for note in notes:
            warnings.warn(note, stacklevel=2)
        return pose

    def stiffen(self, posed_cage: ArrayLike, rigidity: float = 0.5) -> Points:
        """A pose near that one which is more rigid. A rigidity of 0 changes nothing, and 1 is the most."""
        with self._lock:
            return self._native.stiffen(arguments.points(posed_cage, "the posed cage"), rigidity)

    def start_from(self, posed_cage: ArrayLike) -> None:
        with self._lock:
            self._native.start_from(arguments.points(posed_cage, "the posed cage"))
