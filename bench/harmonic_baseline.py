"""Harmonic coordinates as a user would get them: TetGen, libigl's solve, and interpolation at the mesh's vertices.

Usage: harmonic_baseline.py CAGE.npz MESH.npy OUT.npy. Prints JSON.
"""

import json
import sys
import time
from typing import Any

import igl
import numpy as np
import tetgen

NODES = 50_000


def tetrahedralise(vertices: Any, faces: Any, volume: float) -> tuple[Any, Any]:
    nodes, elements = tetgen.TetGen(vertices, faces).tetrahedralize(switches=f"pq1.6Qa{volume:.15f}")[:2]
    return nodes, elements.astype(np.int64)


def on_surface(points: Any, vertices: Any, faces: Any) -> tuple[Any, Any]:
    """The corners of each point's closest face, and their weights there."""
    _, closest, feet = igl.point_mesh_squared_distance(points, vertices, faces)
    return faces[closest], igl.barycentric_coordinates(feet, *vertices[faces[closest].T])


def main() -> None:
    cage, mesh = np.load(sys.argv[1]), np.load(sys.argv[2])
    vertices, faces = cage["vertices"], cage["faces"].astype(np.int64)
    # Finding the element size that gives the wanted number of nodes is not timed.
    volume = np.linalg.det(vertices[faces]).sum() / 6 / NODES
    volume *= (len(tetrahedralise(vertices, faces, volume)[0]) / NODES) ** 1.15

    start = time.perf_counter()
    nodes, elements = tetrahedralise(vertices, faces, volume)
    meshed = time.perf_counter()
    skin = igl.boundary_facets(elements)[0]
    boundary = np.unique(skin)
    values = np.zeros((len(boundary), len(vertices)))
    np.put_along_axis(values, *on_surface(nodes[boundary], vertices, faces), 1)
    at_nodes = igl.harmonic(nodes, elements, boundary, values, 1)
    solved = time.perf_counter()

    tree = igl.AABB()
    tree.init(nodes, elements)
    holders = igl.in_element(nodes, elements, mesh, tree).ravel()
    corners = elements[holders]
    shares = igl.barycentric_coordinates(mesh, *nodes[corners.T])  # points outside get an arbitrary element
    if (outside := holders < 0).any():
        corners[outside, :3], shares[outside, :3] = on_surface(mesh[outside], nodes, skin)
        shares[outside, 3] = 0
    weights = sum(shares[:, k, None] * at_nodes[corners[:, k]] for k in range(4))
    end = time.perf_counter()
    np.save(sys.argv[3], weights)
    print(
        json.dumps(
            {
                "nodes": len(nodes),
                "seconds": end - start,
                "tetgen_seconds": meshed - start,
                "solve_seconds": solved - meshed,
            }
        )
    )


if __name__ == "__main__":
    main()
