"""Cages for shapes that have none. Each function returns V, F for `train`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arguments as arguments
from . import _native
from ._arguments import Points
from ._native import Error
from ._posing import Skeleton

Symmetry = Literal["auto", "none", "x", "y", "z"]
CageMesh = tuple[Points, NDArray[np.int32]]


def _options(
    vertices: int | None,
    clearance: float | None,
    symmetry: Symmetry,
    threads: int,
    skeleton: Skeleton | None = None,
    keep_strays: bool = False,
) -> _native.CageOptions:
    return _native.CageOptions(
        vertices,
        0.005 if clearance is None else clearance,
        arguments.choice(symmetry, "symmetry", "auto", "none", "x", "y", "z"),
        arguments.compute("cpu", threads)[2],
        clearance is None,
        arguments.points(skeleton[0] if skeleton else None, "the joints"),
        [int(parent) for parent in skeleton[1]] if skeleton else [],
        bool(keep_strays),
    )


def make_cage(
    V: ArrayLike,
    F: ArrayLike = (),
    *,
    opacities: ArrayLike | None = None,
    vertices: int | None = None,
    clearance: float | None = None,
    symmetry: Symmetry = "auto",
    skeleton: Skeleton | None = None,
    keep_strays: bool = False,
    threads: int = 0,
) -> CageMesh:
    """A tight cage around triangles, edges or, without F, points. A shape in an axis plane gets a 2D outline.

    The cage has at most `vertices` vertices, or as many as suit the shape. `clearance` is its least distance from the
    shape, as a share of the shape's longest side; the default is 0.005, and less between limbs. The joints of a
    `skeleton` get rings of vertices. Far points that no face has are left out with a warning, unless `keep_strays`.
    For Gaussian splats, `opacities` from 0 to 1 leave the floaters out.
    """
    points, faces = arguments.points(V, "V"), arguments.indices(F, "F", 2)
    options = _options(vertices, clearance, symmetry, threads, skeleton, keep_strays)
    if opacities is not None and not keep_strays:
        if len(faces):
            raise Error("opacities are for splats, which have no faces")
        points = _native.without_floaters(points, np.asarray(opacities, np.float64).ravel().tolist(), threads)
    return _native.make_cage(points, faces, options)


def make_outline(
    picture: ArrayLike,
    *,
    vertices: int | None = None,
    clearance: float = 0.005,
    symmetry: Symmetry = "auto",
    threads: int = 0,
) -> CageMesh:
    """An outline around all that shows of a picture, in pixels from its lower left corner.

    `picture` is height x width x 4, or its alpha alone: integers up to 255, or floats or booleans up to 1.
    """
    pixels = np.asarray(picture)
    alpha = pixels[..., 3] if pixels.ndim == 3 and pixels.shape[2] == 4 else pixels
    if alpha.ndim != 2:
        raise Error(f"the picture must be height x width or height x width x 4, not of shape {pixels.shape}")
    levels = np.nan_to_num(alpha * (1.0 if alpha.dtype.kind in "iu" else 255.0)).clip(0, 255).astype(np.uint8)
    height, width = alpha.shape
    return _native.make_outline(levels.tobytes(), width, height, _options(vertices, clearance, symmetry, threads))


def make_lattice(V: ArrayLike, counts: Sequence[int], *, clearance: float = 0.005) -> CageMesh:
    """A box around the points, with that many vertices along each axis. Train it with `handles=True`."""
    if len(counts) not in (2, 3):
        raise Error(f"counts must have 2 or 3 numbers, not {len(counts)}")
    return _native.make_lattice(arguments.points(V, "V"), [*map(int, counts), 1][:3], clearance)
