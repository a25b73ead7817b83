"""Variational barycentric coordinates for cage deformation. Meshes are V, F arrays, as in libigl.

Bad input raises `vbc.Error`, a ValueError. Long calls release the interpreter's lock, and honour Ctrl-C.
"""

from __future__ import annotations

from os import PathLike

from numpy.typing import ArrayLike

from . import _arguments, _native
from ._caging import make_cage, make_lattice, make_outline
from ._cuda import CudaBinding, DeviceArray
from ._learning import BakeResult, LearnResult, bake, learn, play_clip, play_joints
from ._model import Binding, Model, load, load_binding
from ._native import Error, read_mesh
from ._posing import DRAG_ROUNDS, Poser, Skeleton, read_skeleton
from ._rigging import (
    PlayedError,
    animate,
    deform_file,
    list_clips,
    sample_clip,
    sample_clip_joints,
    skin,
    train_character,
)
from ._toolkit import compare, inbetween, warp
from ._training import ArapResult, FitResult, Query, Step, arap, fine_tune, fit, train

__version__ = _native.version()
__all__ = [
    "DRAG_ROUNDS",
    "ArapResult",
    "BakeResult",
    "Binding",
    "CudaBinding",
    "DeviceArray",
    "Error",
    "FitResult",
    "LearnResult",
    "Model",
    "PlayedError",
    "Poser",
    "Query",
    "Skeleton",
    "Step",
    "animate",
    "arap",
    "bake",
    "compare",
    "deform_file",
    "fine_tune",
    "fit",
    "inbetween",
    "learn",
    "list_clips",
    "load",
    "load_binding",
    "make_cage",
    "make_lattice",
    "make_outline",
    "play_clip",
    "play_joints",
    "read_mesh",
    "read_skeleton",
    "sample_clip",
    "sample_clip_joints",
    "skin",
    "train",
    "train_character",
    "warp",
    "write_mesh",
]


def write_mesh(path: str | PathLike[str], V: ArrayLike, F: ArrayLike = ()) -> None:
    """In the format that the extension names."""
    _native.write_mesh(path, _arguments.points(V, "V"), _arguments.indices(F, "F", 2))
