"""A step of a drag by libigl's ARAP on the mesh itself, with the pins and the rounds of `pose/drag` in vbc_bench."""

import statistics
import time
from typing import Any

import igl
import numpy as np

ROUNDS = 3


def drag_seconds(vertices: Any, triangles: Any) -> float:
    pins = [int(np.linalg.norm(vertices - vertices.mean(0), axis=1).argmax())]
    while len(pins) < 12:
        pins.append(int(np.linalg.norm(vertices[:, None] - vertices[pins], axis=2).min(1).argmax()))
    solver = igl.ARAPData()
    solver.max_iter = ROUNDS
    igl.arap_precomputation(vertices, triangles, 3, np.array(pins, np.int32), solver)
    posed, targets, seconds = vertices, vertices[pins], []
    radius = 0.05 * np.ptp(targets, axis=0).max()
    for step in range(1, 21):
        targets[0, :2] = vertices[pins[0], :2] + radius * np.array([np.sin(0.1 * step), 1 - np.cos(0.1 * step)])
        start = time.perf_counter()
        posed = igl.arap_solve(targets, solver, posed)
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds)
