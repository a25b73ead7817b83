"""Trained coordinates, and their use."""

from __future__ import annotations

import json
import warnings
from os import PathLike
from typing import Any, Literal, cast, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arguments as arguments
from . import _native
from ._arguments import Device, Points
from ._cuda import CudaBinding, DeviceArray, GpuArray, capsule, gpu_of

Outside = Literal["extend", "error", "keep"]


class Binding:
    """The weights of some points, kept for any number of poses. Made by `Model.bind` or `load_binding`.

    Given arrays on a GPU, `deform`, `jacobians` and `turn` run there, as those of `on_gpu` do.
    """

    def __init__(self, native: _native.Binding) -> None:
        self._native = native
        self._on_gpus: dict[int, CudaBinding] = {}

    def on_gpu(self, gpu: int = 0) -> CudaBinding:
        """Its copy on that GPU, which is made once."""
        if gpu not in self._on_gpus:
            self._on_gpus[gpu] = CudaBinding(_native.CudaBinding(self._native, gpu))
        return self._on_gpus[gpu]

    @overload
    def deform(self, posed_cage: ArrayLike, *, threads: int = 0) -> Points: ...
    @overload
    def deform(self, posed_cage: GpuArray, *, threads: int = 0) -> Any: ...
    def deform(self, posed_cage: Any, *, threads: int = 0) -> Points | DeviceArray:
        """Where the points go when the cage's K vertices are at `posed_cage`."""
        if (gpu := gpu_of(posed_cage)) is not None:
            return self.on_gpu(gpu).deform(posed_cage)
        return self._native.deform(arguments.points(posed_cage, "the posed cage"), threads)

    def move(self, points: ArrayLike, posed_cage: ArrayLike, *, threads: int = 0) -> Points:
        """As `deform`, but it adds the motion to the bound points in double precision."""
        pose = arguments.points(posed_cage, "the posed cage")
        return self._native.move(arguments.points(points, "the points"), pose, threads)

    @overload
    def weights(self, *, sparse: Literal[False] = False) -> NDArray[np.float32]: ...
    @overload
    def weights(self, *, sparse: bool) -> Any: ...
    def weights(self, *, sparse: bool = False) -> Any:
        """n x K, as a NumPy array or a `scipy.sparse.csr_matrix`."""
        values, columns, starts, width = self._native.weights()
        shape = (len(starts) - 1, width)
        if sparse:
            try:
                from scipy.sparse import csr_matrix
            except ImportError as missing:
                raise ImportError("sparse weights need SciPy: pip install scipy") from missing
            return csr_matrix((values, columns, starts), shape)
        dense = np.zeros(shape, np.float32)
        dense[np.repeat(np.arange(shape[0]), np.diff(starts)), columns] = values
        return dense

    def gradients(self) -> NDArray[np.float32]:
        """The weights' gradients, n x K x dim. This and the next two need `bind(..., gradients=True)`."""
        dense, dimension = self._native.gradients()
        return dense.reshape(len(dense), dense.shape[1] // dimension, dimension)

    @overload
    def jacobians(self, posed_cage: ArrayLike, *, threads: int = 0) -> Points: ...
    @overload
    def jacobians(self, posed_cage: GpuArray, *, threads: int = 0) -> Any: ...
    def jacobians(self, posed_cage: Any, *, threads: int = 0) -> Points | DeviceArray:
        """Each point's deformation gradient: n x 3 x 3, or n x 2 x 2 for points with two columns."""
        if (gpu := gpu_of(posed_cage)) is not None:
            return self.on_gpu(gpu).jacobians(posed_cage)
        rows = self._native.jacobians(arguments.points(posed_cage, "the posed cage"), threads)
        size = 3 if rows.shape[1] == 9 else 2
        return rows.reshape(len(rows), size, size)

    @overload
    def turn(
        self, posed_cage: ArrayLike, normals: ArrayLike | None, tangents: ArrayLike | None = None, *, threads: int = 0
    ) -> tuple[Points, Points]: ...
    @overload
    def turn(
        self, posed_cage: GpuArray, normals: GpuArray | None, tangents: GpuArray | None = None, *, threads: int = 0
    ) -> tuple[Any, Any]: ...
    def turn(self, posed_cage: Any, normals: Any, tangents: Any = None, *, threads: int = 0) -> tuple[Any, Any]:
        """The points' normals and tangents under the pose, with a length of one. One that is not given has no rows."""
        if (gpu := gpu_of(posed_cage)) is not None:
            return self.on_gpu(gpu).turn(posed_cage, normals, tangents)
        directions = arguments.points(normals, "the normals"), arguments.points(tangents, "the tangents", (2, 3, 4))
        return self._native.turn(arguments.points(posed_cage, "the posed cage"), *directions, threads)

    def check_mesh(self, points: ArrayLike) -> None:
        """Raises `Error` unless these are the points that were bound."""
        self._native.check_mesh(arguments.points(points, "the points"))

    def save(self, path: str | PathLike[str]) -> None:
        _native.save_binding(path, self._native)

    def __reduce__(self) -> tuple[Any, tuple[bytes]]:
        return load_binding, (self._native.to_bytes(),)


class Model:
    """Coordinates for one cage. Made by `train` or `load`; many threads may use one at once."""

    def __init__(self, native: _native.Model) -> None:
        self._native = native

    @property
    def cage(self) -> tuple[Points, NDArray[np.int32]]:
        """The rest cage's vertices, and its triangles or, in 2D, edges."""
        return self._native.cage().vertices(), self._native.cage().facets()

    @property
    def info(self) -> dict[str, Any]:
        """What `vbc info` prints."""
        names = (
            "dimension",
            "cage_vertices",
            "interior_simplices",
            "used_simplices",
            "parameters",
            "energy",
            "steps",
            "train_seconds",
            "format_version",
            "nodes",
            "mirror_axes",
        )
        return dict(zip(names, self._native.info(), strict=True), settings=json.loads(self._native.settings()))

    def bind(
        self,
        points: ArrayLike | GpuArray,
        *,
        raw: bool = False,
        outside: Outside = "extend",
        falloff: float = 0.0,
        gradients: bool = False,
        compact: bool = False,
        tolerance: float = 0.0,
        influences: int = 0,
        device: Device = "auto",
        threads: int = 0,
    ) -> Binding:
        """Computes the weights of n x dim points once. `raw` gives the paper's formula, jumps included.

        Points outside the cage follow its nearest faces, with a warning, unless `outside` is "error". With "keep"
        they stay where they are, and the motion fades out over the distance `falloff`. With `gradients`, the
        binding also gives `gradients`, `jacobians` and `turn`. A `compact` one takes under half the memory, and less
        if each point drops weights up to the sum `tolerance`, or keeps at most `influences`. Points on a GPU are
        bound on that GPU.
        """
        policy = arguments.choice(outside, "outside", "extend", "error", "keep")
        options = (
            bool(raw),
            policy,
            falloff,
            bool(gradients),
            bool(compact or tolerance or influences),
            tolerance,
            influences,
        )
        compute = arguments.compute(device, threads)
        if (gpu := gpu_of(points)) is None:
            binding = Binding(self._native.bind(arguments.points(points, "the points"), *options, *compute))
        else:
            on_gpu = _native.CudaBinding.bind(self._native, capsule(cast(GpuArray, points), 0), *options, threads, 0)
            binding = Binding(on_gpu.binding())
            binding._on_gpus[gpu] = CudaBinding(on_gpu)
        count, distance = binding._native.outside()
        if count and outside != "keep":
            warnings.warn(f"{count} of the points lie outside the cage, by up to {distance:.3g}", stacklevel=2)
        return binding

    @overload
    def weights(self, points: ArrayLike, *, sparse: Literal[False] = False, **options: Any) -> NDArray[np.float32]: ...
    @overload
    def weights(self, points: ArrayLike, *, sparse: bool, **options: Any) -> Any: ...
    def weights(self, points: ArrayLike, *, sparse: bool = False, **options: Any) -> Any:
        """n x K. `options` are those of `bind`."""
        return self.bind(points, **options).weights(sparse=sparse)

    def save(self, path: str | PathLike[str]) -> None:
        _native.save_model(path, self._native)

    def __reduce__(self) -> tuple[Any, tuple[bytes]]:
        return load, (self._native.to_bytes(),)


def load(source: str | PathLike[str] | bytes) -> Model:
    """A model from a file, or from a file's bytes."""
    return Model(_native.Model.from_bytes(source) if isinstance(source, bytes) else _native.load_model(source))


def load_binding(source: str | PathLike[str] | bytes, mesh: ArrayLike | None = None) -> Binding:
    """A binding from a file, or from a file's bytes. Given a mesh's vertices, it refuses any but its own."""
    binding = Binding(_native.Binding.from_bytes(source) if isinstance(source, bytes) else _native.load_binding(source))
    if mesh is not None:
        binding.check_mesh(mesh)
    return binding
