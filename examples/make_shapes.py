#!/usr/bin/env python3
"""Writes the example shapes in examples/shapes. Needs numpy, scipy and pillow."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw
from scipy.spatial import Delaunay, cKDTree
from scipy.spatial.transform import Rotation

Array = NDArray[np.float64]
Polygons = list[list[int]]
FOLDER = Path(__file__).parent / "shapes"


def write_obj(name: str, vertices: Array, polygons: Iterable[Sequence[int]], tag: str = "f") -> None:
    """Columns past the third are a colour."""
    rows = [[f"{value:.4f}" for value in row[:3]] + [f"{value:.2f}" for value in row[3:]] for row in vertices]
    lines = ["v " + " ".join(row) for row in rows]
    lines += [" ".join([tag, *(str(index + 1) for index in polygon)]) for polygon in polygons]
    (FOLDER / name).write_text("\n".join(lines) + "\n")


def bend(vertices: Array, rings: Sequence[Sequence[int]], degrees: Sequence[float]) -> None:
    """Bends a limb at each of its rings, which are listed from the body outward."""
    turn, half = (Rotation.from_rotvec(np.radians(degrees) * share) for share in (1, 0.5))
    for at in reversed(range(len(rings) - 1)):
        ring, beyond = list(rings[at]), [index for later in rings[at + 1 :] for index in later]
        pivot = vertices[ring].mean(0)
        vertices[beyond] = pivot + turn.apply(vertices[beyond] - pivot)
        if at > 0:
            vertices[ring] = pivot + half.apply(vertices[ring] - pivot)


def subdivide(vertices: Array, quads: Polygons) -> tuple[Array, Polygons]:
    """One round of Catmull-Clark on a closed mesh."""
    centres = np.array([vertices[quad].mean(0) for quad in quads])
    sides: dict[tuple[int, int], list[int]] = defaultdict(list)
    for face, quad in enumerate(quads):
        for a, b in zip(quad, quad[1:] + quad[:1], strict=True):
            sides[min(a, b), max(a, b)].append(face)
    sums, valence = np.zeros_like(vertices), np.zeros((len(vertices), 1))
    for (a, b), faces in sides.items():
        sums[[a, b]] += centres[faces].mean(0) + vertices[a] + vertices[b]
        valence[[a, b]] += 1
    moved = (sums / valence + (valence - 3) * vertices) / valence
    middles = [(vertices[list(edge)].sum(0) + centres[faces].sum(0)) / 4 for edge, faces in sides.items()]
    middle = {edge: len(vertices) + len(quads) + at for at, edge in enumerate(sides)}
    middle |= {(b, a): index for (a, b), index in middle.items()}
    finer = [
        [quad[k], middle[quad[k], quad[(k + 1) % 4]], len(vertices) + face, middle[quad[k - 1], quad[k]]]
        for face, quad in enumerate(quads)
        for k in range(4)
    ]
    return np.vstack([moved, centres, middles]), finer


class Dinosaur:
    """A tube of four-cornered rings from the tail's tip to the snout, with legs drawn out of its sides."""

    # x, y, half height, half width
    SPINE = np.array(
        [
            [-3.3, 2.15, 0.09, 0.09], [-2.6, 1.75, 0.2, 0.19], [-1.85, 1.7, 0.37, 0.33], [-1.15, 1.85, 0.62, 0.5],
            [-0.45, 1.95, 0.84, 0.62], [0.3, 1.95, 0.84, 0.62], [0.95, 2.0, 0.64, 0.5], [1.5, 2.45, 0.38, 0.34],
            [1.75, 3.1, 0.29, 0.28], [1.9, 3.7, 0.33, 0.32], [2.25, 4.15, 0.48, 0.46], [2.8, 4.15, 0.36, 0.38],
            [3.25, 4.05, 0.26, 0.3],
        ]
    )  # fmt: skip

    def __init__(self, padding: float) -> None:
        self.points: list[Array] = []
        self.quads: Polygons = []
        self.legs: list[Polygons] = []
        tangents = np.gradient(self.SPINE[:, :2], axis=0)
        self.rings: Polygons = []
        for (x, y, height, width), tangent in zip(self.SPINE, tangents, strict=True):
            up = np.array([-tangent[1], tangent[0], 0]) / np.linalg.norm(tangent) * (height + 1.4 * padding)
            side = np.array([0, 0, width + padding * (3.2 if abs(x) < 1.7 else 1.6)])
            x += padding * ((x > 3) * 1.0 - (x < -3))
            belly = 0.45 if abs(x) < 1.2 else 0.9  # narrow between the legs
            corners = (a * up + b * side * (1 if a > 0 else belly) for a, b in self.SQUARE)
            self.rings.append(self.add(np.array([x, y, 0]) + corner for corner in corners))
        self.quads += [self.rings[0][::-1], self.rings[-1]]
        for start, end in zip(self.rings, self.rings[1:], strict=False):
            self.join(start, end)
        for segment in (3, 5):
            for side_index in (1, 3):
                self.add_leg(self.quads[2 + 4 * segment + side_index], padding)
        self.quads = [quad for quad in self.quads if quad]

    SQUARE = ((1, -1), (1, 1), (-1, 1), (-1, -1))

    def add(self, points: Iterable[Array]) -> list[int]:
        first = len(self.points)
        self.points += points
        return list(range(first, len(self.points)))

    def join(self, start: list[int], end: list[int]) -> None:
        self.quads += [[start[k], start[(k + 1) % 4], end[(k + 1) % 4], end[k]] for k in range(4)]

    def add_leg(self, socket: list[int], padding: float) -> None:
        corners = np.array(self.points)[socket]
        x, y, z = corners.mean(0)
        # The socket's upper corners become the outer side of the leg.
        signs = np.sign(corners - [x, y, z])[:, :2] * [1, np.sign(z)]
        leg = [list(socket)]
        for height, size, tilt, forward in (
            (1.08, 0.25, 0.25, 0),
            (0.6, 0.24, 0, 0),
            (0.22, 0.25, 0, 0),
            (0, 0.3, 0, 0.05),
        ):
            centre = np.array(
                [
                    x + forward,
                    height - padding * (height == 0 or tilt > 0),
                    np.sign(z) * (0.72 + 0.3 * tilt),
                ]
            )
            reach = size + padding
            leg.append(self.add(centre + [a * reach, b * np.sign(z) * tilt, b * reach] for a, b in signs))
            self.join(leg[-2], leg[-1])
        self.quads.append(leg[-1])
        socket.clear()
        self.legs.append(leg)


def ball(centre: Sequence[float], radius: float, colour: Sequence[float]) -> tuple[Array, Polygons]:
    points = np.array([[x, y, z] for x in (-1.0, 1.0) for y in (-1.0, 1.0) for z in (-1.0, 1.0)])
    quads = [[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]]
    for _ in range(2):
        points, quads = subdivide(points, quads)
    points = np.array(centre) + radius * points / np.linalg.norm(points, axis=1, keepdims=True)
    return np.hstack([points, np.tile(colour, (len(points), 1))]), quads


def write_dinosaur() -> None:
    body, cage = Dinosaur(0), Dinosaur(0.09)
    points, quads = np.array(body.points), body.quads
    belly = np.zeros((len(points), 1))
    belly[[index for ring in body.rings for index in ring[2:]]] = 1
    points = np.hstack([points, belly])
    for _ in range(3):
        points, quads = subdivide(points, quads)
    pale = np.clip((points[:, 3:] - 0.62) * 6, 0, 1)
    stripes = np.clip(np.sin(6 * points[:, :1] + 5 * points[:, 1:2] * (points[:, :1] > 1.2)) * 2 - 0.6, 0, 1)
    stripes *= np.clip(1.5 - 5 * points[:, 3:], 0, 1) * (points[:, 1:2] > 1.6) * (points[:, :1] < 2.1)
    skin = (1 - stripes) * np.array([0.36, 0.72, 0.55]) + stripes * np.array([0.16, 0.45, 0.45])
    mesh = np.hstack([points[:, :3], (1 - pale) * skin + pale * np.array([0.96, 0.9, 0.66])])
    for side in (-1, 1):
        for part, part_quads in (
            ball((2.5, 4.33, side * 0.25), 0.14, (1, 1, 1)),
            ball((2.55, 4.35, side * 0.325), 0.075, (0.08, 0.08, 0.1)),
        ):
            quads += [[index + len(mesh) for index in quad] for quad in part_quads]
            mesh = np.vstack([mesh, part])
    write_obj("dino.obj", mesh, quads)
    for quad in cage.quads:  # a quad is split from its first corner; take the diagonal that bulges outward
        a, b, c, d = np.array(cage.points)[quad]
        if np.linalg.det([b - a, c - a, d - a]) > 0:
            quad.append(quad.pop(0))
    write_obj("dino_cage.obj", np.array(cage.points), cage.quads)

    for name, stride, neck, tail in (
        ("walk", -9, (0, -16, -7), (0, 22, -16)),
        ("graze", -7, (0, 7, -19), (0, -24, -6)),
    ):
        pose = np.array(cage.points)
        for leg, phase in zip(cage.legs, (1, -1, -1, 1), strict=True):
            bend(pose, leg[:3] + [leg[3] + leg[4]], (0, 0, stride * phase))
        bend(pose, cage.rings[6:10] + [[index for ring in cage.rings[10:] for index in ring]], neck)
        bend(pose, cage.rings[3::-1], tail)
        write_obj(f"dino_{name}.obj", pose, cage.quads)


def smooth_outline(corners: Array) -> Array:
    """Chaikin's corner cutting."""
    for _ in range(4):
        following = np.roll(corners, -1, 0)
        corners = np.stack([0.75 * corners + 0.25 * following, 0.25 * corners + 0.75 * following], 1).reshape(-1, 2)
    return corners


def draw_imp(outline: Array, size: int) -> Image.Image:
    scale = 4  # drawn large, then reduced
    image = Image.new("RGBA", (size * scale, size * scale), (93, 52, 120, 0))
    draw = ImageDraw.Draw(image)

    def oval(x: float, y: float, width: float, height: float, colour: str) -> None:
        draw.ellipse([scale * value for value in (x - width, size - y - height, x + width, size - y + height)], colour)

    path = [(scale * x, scale * (size - y)) for x, y in outline]
    draw.polygon(path, "#a678de")
    draw.line(path + path[:2], "#5d3478", 4 * scale, joint="curve")
    oval(256, 228, 46, 58, "#f6e3b4")
    oval(256, 346, 27, 15, "#5d3478")
    oval(256, 355, 31, 12, "#a678de")
    for side in (-1, 1):
        oval(256 + side * 27, 388, 18, 21, "white")
        oval(256 + side * 24, 385, 9, 10, "#24142f")
        oval(256 + side * 52, 356, 10, 7, "#f08fb4")
        for x, y, radius in ((95, 285, 9), (135, 283, 7), (172, 283, 6), (52, 130, 9), (62, 92, 7)):
            oval(256 + side * x, y, radius, radius, "#8656c0")
    return image.resize((size, size), Image.Resampling.LANCZOS)


def write_imp() -> None:
    """A 2D creature whose units are the pixels of its picture, with y up."""
    size = 512
    right = np.array(
        [
            [14, 150], [28, 85], [28, 16], [122, 16], [100, 88], [86, 160], [78, 246], [150, 250], [238, 244],
            [238, 326], [150, 318], [70, 316], [92, 385], [108, 496], [32, 446],
        ],
        float,
    )  # fmt: skip
    cage = np.vstack([right, right[::-1] * [-1, 1]]) + [size / 2, 0]
    edges = np.roll(cage, -1, 0) - cage
    edges /= np.linalg.norm(edges, axis=1, keepdims=True)
    inward = (edges + np.roll(edges, 1, 0))[:, ::-1] * [-1, 1]
    outline = smooth_outline(cage + 16 * inward / np.linalg.norm(inward, axis=1, keepdims=True))
    image = draw_imp(outline, size)
    image.save(FOLDER / "imp.png", optimize=True)

    def pixels(points: Array) -> Array:
        return np.array(np.asarray(image)[(size - points[:, 1]).astype(int), points[:, 0].astype(int)] / 255, float)

    grid = np.array(
        [[x + 3.0 * (row % 2), y] for row, y in enumerate(range(4, size, 5)) for x in range(2, size - 4, 6)]
    )
    points = np.vstack([outline, grid[(pixels(grid)[:, 3] > 0.5) & (cKDTree(outline).query(grid)[0] > 4)]])
    triangles = Delaunay(points).simplices
    on_rim = (triangles < len(outline)).all(1)
    mesh = np.hstack([points, np.zeros((len(points), 1)), pixels(points)[:, :3]])
    write_obj("imp.obj", mesh, triangles[~on_rim].tolist())

    rest, loop = np.hstack([cage, np.zeros((len(cage), 1))]), [[*range(len(cage)), 0]]
    write_obj("imp_cage.obj", rest, loop, "l")
    limbs = [[[6, 11], [7, 10], [8, 9]], [[0, 5], [1, 4], [2, 3]]]
    limbs += [[[len(cage) - 1 - index for index in ring] for ring in limb] for limb in limbs]
    for name, angles in (("wave", (24, 18, 24, 4)), ("jump", (-22, 26, 22, -26))):
        pose = rest.copy()
        for limb, angle in zip(limbs, angles, strict=True):
            bend(pose, limb, (0, 0, angle))
        write_obj(f"imp_{name}.obj", pose, loop, "l")


if __name__ == "__main__":
    write_dinosaur()
    write_imp()
