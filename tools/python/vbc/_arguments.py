"""Turns what users pass into what the native module takes."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._cuda import gpu_of
from ._native import Error

Points = NDArray[np.float64]
Device = str  # "auto", "cpu", "cuda", or "cuda:N" for GPU number N
Preset = Literal["fast", "paper", "draft"]
Progress = Callable[[int, int, float], "bool | None"]


def points(values: Any, name: str, columns: tuple[int, ...] = (2, 3)) -> Points:
    if gpu_of(values) is not None:
        raise Error(f"{name} must be in host memory for this call")
    if hasattr(values, "__dlpack__") and not hasattr(values, "__array__"):
        values = np.from_dlpack(values)
    array = np.zeros((0, 3)) if values is None else np.array(values, np.float64, order="C")
    if array.ndim != 2 or array.shape[1] not in columns:
        raise Error(f"{name} must be n x 2 or n x 3, not of shape {array.shape}")
    return array


def point_sets(values: ArrayLike, name: str) -> list[Points]:
    """One n x dim array, or several of the same size."""
    array = np.asarray(values, np.float64)
    return [points(one, name) for one in (array if array.ndim == 3 else [array])]


def indices(values: ArrayLike, name: str, dimensions: int) -> NDArray[np.int32]:
    array = np.asarray(values)
    if array.size == 0:
        return np.zeros((0, 3)[:dimensions], np.int32)
    if array.ndim != dimensions or array.dtype.kind not in "iu":
        raise Error(f"{name} must be a {dimensions}D array of integers, not {array.dtype} of shape {array.shape}")
    if array.min() < 0 or array.max() > np.iinfo(np.int32).max:
        raise Error(f"{name} has a vertex index out of range")
    return np.array(array, np.int32, order="C")


def choice(value: str, name: str, *choices: str) -> int:
    if value not in choices:
        raise Error(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    return choices.index(value)


def compute(device: Device, threads: int) -> tuple[int, int, int]:
    """The device, the GPU and the threads."""
    if threads < 0:
        raise Error(f"threads cannot be {threads}")
    numbered = re.fullmatch(r"cuda:([0-9]{1,6})", str(device))
    kind = choice("cuda" if numbered else device, "device", "auto", "cpu", "cuda")
    return kind, int(numbered[1]) if numbered else -1, threads


def run(
    preset: Preset, steps: int | None, seed: int, device: Device, threads: int, progress: Progress | None
) -> _native.Run:
    def goes_on(step: int, count: int, loss: float) -> bool:
        answer = progress(step, count, loss) if progress else None
        return answer is None or bool(answer)

    return _native.Run(
        choice(preset, "preset", "fast", "paper", "draft"), steps, seed, *compute(device, threads), goes_on
    )
