#!/usr/bin/env python3
"""Writes examples/shapes/guard.glb: a rigged figure whose boots overlap at rest, with a shield and two clips."""

from __future__ import annotations

import json
import struct
from typing import Any

import numpy as np
from make_shapes import FOLDER, Array, Polygons, ball, subdivide
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

Joint = tuple[str, str | None, tuple[float, float, float]]


def limbs(side: str, x: float) -> list[Joint]:
    return [
        (f"shoulder.{side}", "chest", (0.22 * x, 1.3, 0)),
        (f"elbow.{side}", f"shoulder.{side}", (0.48 * x, 1.3, 0)),
        (f"wrist.{side}", f"elbow.{side}", (0.72 * x, 1.3, 0)),
        (f"hip.{side}", "pelvis", (0.11 * x, 0.8, 0)),
        (f"knee.{side}", f"hip.{side}", (0.11 * x, 0.46, 0)),
        (f"ankle.{side}", f"knee.{side}", (0.11 * x, 0.12, 0)),
    ]


JOINTS: list[Joint] = [
    ("pelvis", None, (0, 0.88, 0)),
    ("chest", "pelvis", (0, 1.15, 0)),
    ("head", "chest", (0, 1.46, 0)),
    *limbs("L", 1),
    *limbs("R", -1),
]
NAMES = [name for name, _, _ in JOINTS]
PLACES = np.array([place for _, _, place in JOINTS], float)


def body() -> tuple[Array, Polygons]:
    """Blocks of a grid, rounded. The columns past the third are the joints' weights."""
    half = [0.025, 0.195, 0.34, 0.48, 0.6, 0.72, 0.84]
    xs, ys = [-x for x in half[::-1]] + half, [0.06, 0.2, 0.36, 0.46, 0.56, 0.78, 0.95, 1.1, 1.23, 1.38, 1.44]
    legs = dict(enumerate(["ankle", "knee", "knee", "hip", "hip"]))
    arms = dict(enumerate(["shoulder", "shoulder", "elbow", "elbow", "wrist"], 2))
    cells = {(6 + x, y): "pelvis" if y < 7 else "chest" for x in (-1, 0, 1) for y in range(5, 10)}
    for side, sign in (("L", 1), ("R", -1)):
        cells |= {(6 + sign, y): f"{name}.{side}" for y, name in legs.items()}
        cells |= {(6 + sign * x, 8): f"{name}.{side}" for x, name in arms.items()}
    corners: dict[tuple[int, int, int], set[str]] = {}
    faces = []
    for (x, y), name in cells.items():
        ring = [(x, y), (x + 1, y), (x + 1, y + 1), (x, y + 1)]
        faces += [[(*at, 1) for at in ring], [(*at, -1) for at in ring[::-1]]]
        for k, beside in enumerate([(x, y - 1), (x + 1, y), (x, y + 1), (x - 1, y)]):
            a, b = ring[k], ring[(k + 1) % 4]
            if beside not in cells:
                faces.append([(*a, 1), (*a, -1), (*b, -1), (*b, 1)])
            for z in (1, -1):
                corners.setdefault((*a, z), set()).add(name)
    points = [
        [xs[x], ys[y], z * (0.12 if y > 4 and abs(xs[x]) < 0.2 else 0.08), *((n in names) / len(names) for n in NAMES)]
        for (x, y, z), names in corners.items()
    ]
    number = {corner: index for index, corner in enumerate(corners)}
    return subdivide(*subdivide(np.array(points), [[number[corner] for corner in face] for face in faces]))


def lump(joint: str, centre: ArrayLike, radii: ArrayLike) -> tuple[Array, Polygons]:
    points, quads = ball((0, 0, 0), 1, [float(name == joint) for name in NAMES])
    points[:, :3] = points[:, :3] * np.array(radii) + np.array(centre)
    return points, quads


class File:
    def __init__(self) -> None:
        self.data = b""
        self.tables: dict[str, list[Any]] = {"accessors": [], "bufferViews": []}

    def add(self, values: ArrayLike, kind: str = "<f4") -> int:
        rows = np.array(values).astype(kind)
        index, shape = len(self.tables["accessors"]), {1: "SCALAR", 3: "VEC3", 4: "VEC4", 16: "MAT4"}[rows.shape[1]]
        self.tables["bufferViews"].append({"buffer": 0, "byteOffset": len(self.data), "byteLength": rows.nbytes})
        self.tables["accessors"].append(
            {"bufferView": index, "componentType": 5126 if kind == "<f4" else 5123, "count": len(rows), "type": shape}
            | {"min": rows.min(0).tolist(), "max": rows.max(0).tolist()}
        )
        self.data += rows.tobytes()
        return index

    def primitive(self, points: Array, quads: Polygons, material: int, *, skinned: bool = True) -> dict[str, Any]:
        attributes = {"POSITION": self.add(points[:, :3])}
        if skinned:
            joints = np.argsort(-points[:, 3:], 1, kind="stable")[:, :4]
            weights = np.take_along_axis(points[:, 3:], joints, 1)
            attributes["JOINTS_0"] = self.add(joints * (weights > 0), "<u2")
            attributes["WEIGHTS_0"] = self.add(weights / weights.sum(1, keepdims=True))
        triangles = np.array(quads)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 1)
        return {"attributes": attributes, "indices": self.add(triangles, "<u2"), "material": material}

    def clip(self, name: str, turns: dict[str, ArrayLike]) -> dict[str, Any]:
        """Each joint has an axis times an angle in degrees for each key, over one second."""
        keys = [Rotation.from_rotvec(np.radians(np.array(rows, float))).as_quat() for rows in turns.values()]
        times = self.add(np.linspace(0, 1, len(keys[0]))[:, None])
        targets = [{"node": NAMES.index(joint), "path": "rotation"} for joint in turns]
        return {
            "name": name,
            "samplers": [{"input": times, "output": self.add(rows)} for rows in keys],
            "channels": [{"sampler": index, "target": target} for index, target in enumerate(targets)],
        }

    def glb(self, document: dict[str, Any]) -> bytes:
        text = json.dumps(document | self.tables | {"buffers": [{"byteLength": len(self.data)}]}).encode()
        text += b" " * (-len(text) % 4)
        chunks = struct.pack("<I4s", len(text), b"JSON") + text + struct.pack("<I4s", len(self.data), b"BIN\0")
        return struct.pack("<4sII", b"glTF", 2, 12 + len(chunks) + len(self.data)) + chunks + self.data


def clips(file: File) -> list[dict[str, Any]]:
    phase = np.linspace(0, 2 * np.pi, 13)[:, None]
    x, y, z = np.eye(3)
    walk: dict[str, ArrayLike] = {"chest": 8 * np.sin(phase) * y}
    for side, sign in (("L", 1), ("R", -1)):
        walk[f"hip.{side}"] = -35 * sign * np.sin(phase) * x
        walk[f"knee.{side}"] = (30 + 30 * sign * np.cos(phase)) * x
        walk[f"shoulder.{side}"] = -50 * sign * z + 20 * np.sin(phase) * y
        walk[f"elbow.{side}"] = -sign * (30 - 15 * sign * np.sin(phase)) * y
    rise = 0.5 - 0.5 * np.cos(phase)
    wave: dict[str, ArrayLike] = {"shoulder.R": -30 * rise * z, "elbow.R": -70 * rise * z, "head": -20 * rise * y}
    return [file.clip("Walk", walk), file.clip("Wave", wave)]


def write_guard() -> None:
    file = File()
    nodes: list[dict[str, Any]] = []
    for (name, parent, _), place in zip(JOINTS, PLACES, strict=True):
        nodes.append({"name": name, "translation": (place - (PLACES[NAMES.index(parent)] if parent else 0)).tolist()})
        if parent:
            nodes[NAMES.index(parent)].setdefault("children", []).append(len(nodes) - 1)
    nodes[NAMES.index("wrist.L")]["children"] = [len(nodes) + 1]
    nodes += [{"name": "guard", "mesh": 0, "skin": 0}, {"name": "shield", "mesh": 1}]
    parts = [file.primitive(*body(), 0), file.primitive(*lump("head", (0, 1.58, 0), (0.15, 0.17, 0.15)), 1)]
    for side, x in (("L", 0.11), ("R", -0.11)):
        parts.append(file.primitive(*lump(f"ankle.{side}", (x, 0.09, 0.05), (0.12, 0.09, 0.17)), 2))
    shield = file.primitive(*lump("wrist.L", (0.03, 0, 0.08), (0.2, 0.26, 0.03)), 3, skinned=False)
    colours = [[0.2, 0.4, 0.75, 1], [0.9, 0.7, 0.55, 1], [0.3, 0.17, 0.1, 1], [0.85, 0.65, 0.15, 1]]
    inverses = np.tile(np.eye(4).ravel(), (len(JOINTS), 1))
    inverses[:, 12:15] = -PLACES
    document = {
        "asset": {"version": "2.0"},
        "scenes": [{"nodes": [len(JOINTS), 0]}],
        "nodes": nodes,
        "meshes": [{"primitives": parts}, {"primitives": [shield]}],
        "materials": [{"pbrMetallicRoughness": {"baseColorFactor": rgba, "metallicFactor": 0}} for rgba in colours],
        "skins": [{"joints": list(range(len(JOINTS))), "inverseBindMatrices": file.add(inverses)}],
        "animations": clips(file),
    }
    (FOLDER / "guard.glb").write_bytes(file.glb(document))


if __name__ == "__main__":
    write_guard()
