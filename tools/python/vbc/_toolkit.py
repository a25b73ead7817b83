"""In-betweening, warping and comparison."""

from __future__ import annotations

import warnings
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arguments as arguments
from . import _native
from ._arguments import Points
from ._model import Model
from ._native import Error


def inbetween(model: Model, keys: ArrayLike, times: ArrayLike) -> Points:
    """The model's cage at each time, as times x K x the keys' columns. Key k is at time k. Limbs keep their length."""
    poses = arguments.point_sets(keys, "a key")
    cages = _native.inbetween(model._native, poses, np.asarray(times, np.float64).ravel().tolist())
    return np.array(cages).reshape(-1, len(poses[0]), 3)[..., : poses[0].shape[1]]


def warp(
    model: Model,
    picture: ArrayLike,
    pose: ArrayLike,
    *,
    units: Literal["auto", "pixels-up", "pixels-down", "fit"] = "auto",
    crop: bool = False,
    expand: bool = False,
    threads: int = 0,
) -> NDArray[Any]:
    """A picture under a pose of a 2D cage, as height x width x 4 of the picture's own type.

    `picture` is height x width x 3 or 4: unsigned integers, or floats up to 1. The options are those of `vbc warp`.
    """
    given = np.asarray(picture)
    if given.ndim != 3 or given.shape[2] not in (3, 4) or given.dtype.kind not in "uf":
        raise Error(
            f"the picture must be height x width x 3 or 4, unsigned or float, not {given.dtype} of shape {given.shape}"
        )
    white = np.iinfo(given.dtype).max if given.dtype.kind == "u" else 1
    pixels = np.ones((*given.shape[:2], 4), np.float32)
    pixels[..., : given.shape[2]] = given / white
    placement = arguments.choice(units, "units", "auto", "pixels-up", "pixels-down", "fit")
    rows = pixels.reshape(len(pixels), 4 * pixels.shape[1])
    warped = _native.warp(
        model._native, rows, arguments.points(pose, "the pose"), placement, bool(crop), bool(expand), threads
    )
    levels = white * warped.reshape(len(warped), -1, 4).clip(0, 1)
    return np.asarray(levels.round() if white > 1 else levels, given.dtype)


def compare(
    model: Model,
    V: ArrayLike | None = None,
    F: ArrayLike = (),
    pose: ArrayLike | None = None,
    *,
    samples: int = 10000,
    baselines: bool = True,
    threads: int = 0,
) -> dict[str, dict[str, float]]:
    """The figures of `vbc compare`, by method. With a mesh V, F and a pose, its deformation is measured too."""
    mesh = arguments.points(V, "V"), arguments.indices(F, "F", 2)
    rows, notes = _native.compare(
        model._native, *mesh, arguments.points(pose, "the pose"), samples, bool(baselines), threads
    )
    for note in notes:
        warnings.warn(note, stacklevel=2)
    methods: dict[str, dict[str, float]] = {}
    for method, figure, value in rows:
        methods.setdefault(method, {})[figure] = value
    return methods
