"""Playing on a GPU. Arrays come and go by DLPack, so those of CuPy and PyTorch are not copied."""

from __future__ import annotations

import math
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._native import Error

_CUDA = 2  # DLPack's number for the device
_DEFAULT_STREAM = 1  # DLPack's, and CUDA's cudaStreamLegacy


class GpuArray(Protocol):
    """An array of CuPy, PyTorch, JAX or vbc in a GPU's memory."""

    @property
    def shape(self) -> tuple[int, ...]: ...
    def __dlpack__(self, *, stream: Any = None) -> Any: ...
    def __dlpack_device__(self) -> tuple[int, int]: ...


def gpu_of(array: Any) -> int | None:
    kind, number = array.__dlpack_device__() if hasattr(array, "__dlpack_device__") else (0, 0)
    return int(number) if kind == _CUDA else None


def capsule(array: GpuArray | None, stream: int) -> object:
    """Its maker sees to it that the array is ready on that stream."""
    if array is not None and gpu_of(array) is None:
        raise Error("either all arrays of a call are on a GPU, or none")
    return None if array is None else array.__dlpack__(stream=stream or _DEFAULT_STREAM)


class DeviceArray:
    """A result of float32 on a GPU, for `cupy.from_dlpack` or `torch.from_dlpack`."""

    def __init__(self, binding: _native.CudaBinding, shape: tuple[int, ...], stream: int) -> None:
        self.shape, self._gpu, self._stream = shape, binding.gpu(), stream
        self._native = binding.allocate(list(shape))

    def __dlpack_device__(self) -> tuple[int, int]:
        return _CUDA, self._gpu

    def __dlpack__(self, *, stream: int | None = None, **options: Any) -> Any:
        if stream != -1 and (stream or _DEFAULT_STREAM) != (self._stream or _DEFAULT_STREAM):
            self._native.download(1, self._stream)  # which waits for the stream that writes it
        return self._native.exported().__dlpack__(**options)

    def numpy(self) -> NDArray[np.float32]:
        """A copy in host memory."""
        return self._native.download(math.prod(self.shape), self._stream).reshape(self.shape)


class CudaBinding:
    """A binding in a GPU's memory, from `Binding.on_gpu`. Its calls queue one kernel on `stream` and do not wait.

    Arrays are float32. A posed cage of m x K x dim plays m instances. `stream` is a cudaStream_t as a number.
    """

    def __init__(self, native: _native.CudaBinding) -> None:
        self._native = native

    def play(
        self,
        posed_cage: GpuArray,
        *,
        rest_normals: GpuArray | None = None,
        rest_tangents: GpuArray | None = None,
        positions: GpuArray | None = None,
        normals: GpuArray | None = None,
        tangents: GpuArray | None = None,
        jacobians: GpuArray | None = None,
        stream: int = 0,
    ) -> None:
        """Writes in place into those of the last four arrays that are given, and allocates nothing."""
        arrays = posed_cage, rest_normals, rest_tangents, positions, normals, tangents, jacobians
        pose, old_normals, old_tangents, moved, new_normals, new_tangents, slopes = (capsule(a, stream) for a in arrays)
        self._native.play(pose, old_normals, old_tangents, moved, new_normals, new_tangents, slopes, stream)
        for written in arrays[3:]:
            if isinstance(written, DeviceArray):
                written._stream = stream

    def deform(self, posed_cage: GpuArray, *, stream: int = 0) -> DeviceArray:
        positions = self._result(posed_cage, self._native.sizes(), stream)
        self.play(posed_cage, positions=positions, stream=stream)
        return positions

    def jacobians(self, posed_cage: GpuArray, *, stream: int = 0) -> DeviceArray:
        count, columns = self._native.sizes()
        jacobians = self._result(posed_cage, (count, columns, columns), stream)
        self.play(posed_cage, jacobians=jacobians, stream=stream)
        return jacobians

    def turn(
        self, posed_cage: GpuArray, normals: GpuArray | None, tangents: GpuArray | None = None, *, stream: int = 0
    ) -> tuple[DeviceArray, DeviceArray]:
        """One that is not given has no rows."""
        first, second = (
            self._result(posed_cage, (0, 3) if rest is None else tuple(rest.shape), stream)
            for rest in (normals, tangents)
        )
        self.play(
            posed_cage,
            rest_normals=normals,
            rest_tangents=tangents,
            normals=None if normals is None else first,
            tangents=None if tangents is None else second,
            stream=stream,
        )
        return first, second

    def _result(self, posed_cage: GpuArray, shape: tuple[int, ...], stream: int) -> DeviceArray:
        return DeviceArray(self._native, (*posed_cage.shape[:-2], *shape), stream)
