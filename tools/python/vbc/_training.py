"""Training: from scratch, for poses and targets, and for an energy of your own."""

from __future__ import annotations

import json
import warnings
from collections.abc import Callable, Mapping
from functools import cached_property
from os import PathLike
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arguments as arguments
from . import _native
from ._arguments import Device, Points, Preset, Progress
from ._model import Model


def _cage(
    vertices: ArrayLike | str | PathLike[str], faces: ArrayLike | None, normals: ArrayLike | None
) -> _native.Cage:
    if isinstance(vertices, str | PathLike):
        return _native.read_cage(vertices)
    corners = arguments.points(vertices, "V")
    if faces is None:
        return _native.Cage.from_points(corners, arguments.points(normals, "normals"))
    if isinstance(faces, list | tuple):  # polygons may differ in size
        return _native.Cage(corners, [arguments.indices(face, "a face of F", 1).tolist() for face in faces])
    return _native.Cage(corners, arguments.indices(faces, "F", 2).tolist())


def train(
    V: ArrayLike | str | PathLike[str],
    F: ArrayLike | None = None,
    *,
    normals: ArrayLike | None = None,
    handles: bool = False,
    mesh: ArrayLike | None = None,
    energy: Literal["wtv", "tv", "dirichlet"] = "wtv",
    settings: Mapping[str, Any] | None = None,
    preset: Preset = "fast",
    steps: int | None = None,
    seed: int = 0,
    device: Device = "auto",
    threads: int = 0,
    progress: Progress | None = None,
) -> Model:
    """Trains coordinates for a cage.

    V is K x 2 or K x 3, or a cage's file. F indexes it from 0: m x 2 edges in 2D, m x 3 or wider in 3D. Without F the
    cage is a point cloud, with or without `normals`. With `handles`, the vertices inside it that no face has are
    control points. `mesh` holds points that simplices must cover. `settings` is what `--config` takes.
    `progress(step, steps, loss)` stops training early by returning False.
    """
    run = arguments.run(preset, steps, seed, device, threads, progress)
    cage = _cage(V, F, normals).with_handles() if handles else _cage(V, F, normals)
    for warning in cage.warnings():
        warnings.warn(warning, stacklevel=2)
    chosen = arguments.choice(energy, "energy", "wtv", "tv", "dirichlet")
    config = json.dumps(settings or {}, default=lambda number: number.item())
    return Model(_native.train(cage, chosen, config, arguments.points(mesh, "mesh"), run))


class ArapResult(NamedTuple):
    model: Model
    energy_before: float
    energy_after: float

    @property
    def improved(self) -> bool:
        """False if training gained nothing. The model is then the one that was given."""
        return self.energy_after < self.energy_before


def arap(
    model: Model,
    poses: ArrayLike,
    V: ArrayLike | None = None,
    F: ArrayLike | None = None,
    *,
    smoothness: float = 1.0,
    preset: Preset = "fast",
    steps: int | None = None,
    seed: int = 0,
    device: Device = "auto",
    threads: int = 0,
    progress: Progress | None = None,
) -> ArapResult:
    """Tunes a model so that the mesh V, F deforms rigidly under one posed cage or several. Without a mesh, the cage's
    whole interior does."""
    run = arguments.run(preset, steps, seed, device, threads, progress)
    mesh = arguments.points(V, "V"), arguments.indices([] if F is None else F, "F", 2)
    tuned, before, after = _native.arap(
        model._native, V is None, *mesh, arguments.point_sets(poses, "a pose"), smoothness, run
    )
    return ArapResult(Model(tuned), before, after)


class FitResult(NamedTuple):
    model: Model
    poses: list[Points]
    """A posed cage for each target."""
    errors: Points
    """Each vertex's remaining distance, a column a target."""
    cage_only_error: float
    final_error: float

    @property
    def improved(self) -> bool:
        """False if training gained nothing over the cage alone. The model is then the one that was given."""
        return self.final_error < self.cage_only_error

    @property
    def rms_error(self) -> float:
        return float(np.sqrt(np.square(self.errors).mean()))

    @property
    def worst_error(self) -> float:
        return float(self.errors.max())


def fit(
    model: Model,
    targets: ArrayLike,
    V: ArrayLike,
    F: ArrayLike | None = None,
    *,
    cage_only: bool = False,
    landmarks: ArrayLike = (),
    preset: Preset = "fast",
    steps: int | None = None,
    seed: int = 0,
    device: Device = "auto",
    threads: int = 0,
    progress: Progress | None = None,
) -> FitResult:
    """Finds posed cages and coordinates that deform the mesh V, F into one target or several.

    With `landmarks`, a target has only the positions of those vertices.
    """
    run = arguments.run(preset, steps, seed, device, threads, progress)
    mesh = arguments.points(V, "V"), arguments.indices([] if F is None else F, "F", 2)
    marks = arguments.indices(landmarks, "landmarks", 1).tolist()
    tuned, poses, errors, before, after = _native.fit(
        model._native, *mesh, arguments.point_sets(targets, "a target"), bool(cage_only), marks, run
    )
    return FitResult(Model(tuned), poses, errors, before, after)


class Query:
    """The n x K `weights` of some points in one step."""

    def __init__(self, step: _native.Step, points: Points, pairs: int) -> None:
        self._step, self._index = step, step.query(points, pairs)
        self.weights = step.weights(self._index)

    @cached_property
    def gradients(self) -> NDArray[np.float32]:
        """The weights' spatial gradients, n x K x dimension."""
        return np.stack(self._step.gradients(self._index), axis=2)

    def backward(self, gradient: ArrayLike) -> None:
        """Passes back the loss's gradient for `weights` or for `gradients`, whichever has its shape."""
        array = np.array(gradient, np.float32, order="C")
        name, own = ("gradients", self.gradients) if array.ndim == 3 else ("weights", self.weights)
        if array.shape != own.shape:
            raise _native.Error(f"the gradient has the shape {array.shape}, but the {name} have {own.shape}")
        if array.ndim == 3:
            self._step.backward_gradients(self._index, list(np.moveaxis(array, 2, 0).copy()))
        else:
            self._step.backward(self._index, array)


class Step:
    """What an energy can do in one step of `fine_tune`."""

    def __init__(self, native: _native.Step) -> None:
        self._native = native
        self.index = native.index()

    def interior_points(self, count: int) -> Points:
        """Uniform random points inside the cage."""
        return self._native.interior_points(count)

    def query(self, points: ArrayLike, pairs: int = 0) -> Query:
        """The points' final weights. They are always exact, so `pairs`, which allows an estimate, changes nothing."""
        return Query(self._native, arguments.points(points, "the points"), pairs)

    def add_smoothness(self, scale: float, samples: int = 0) -> None:
        """Adds `scale` times the model's own smoothness energy to the loss."""
        self._native.add_smoothness(scale, samples)


def fine_tune(
    model: Model,
    energy: Callable[[Step], float],
    *,
    steps: int = 300,
    learning_rate: float = 3e-3,
    seed: int = 0,
    device: Device = "auto",
    threads: int = 0,
    progress: Progress | None = None,
) -> Model:
    """The model, trained further. `energy(step)` queries weights, passes back a gradient and returns its loss."""
    run = arguments.run("fast", steps, seed, device, threads, progress)
    return Model(_native.fine_tune(model._native, lambda step: float(energy(Step(step))), learning_rate, run))
