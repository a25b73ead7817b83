"""VTK, VTU and Gmsh files."""

from pathlib import Path

import numpy as np
import pytest
import scenes
import shapes
from conftest import refused, vbc, write

SHEAR = np.array([[1, 0.3, 0], [0, 0.8, 0.1], [0.2, 0, 1.2]])
CUBE = np.array([[x, y, z] for z in (0.1, 0.9) for x, y in ((0.1, 0.1), (0.9, 0.1), (0.9, 0.9), (0.1, 0.9))])
ENCODINGS = [
    *(("vtk", kind, {"binary": binary}) for kind in ("vtk42", "vtk") for binary in (False, True)),
    *(("msh", kind, {"binary": binary}) for kind in ("gmsh22", "gmsh") for binary in (False, True)),
    *(("vtu", "vtu", options) for options in ({"binary": False}, {"compression": None}, {"header_type": "UInt64"})),
]


def pose(linear):
    return write("pose.obj", shapes.rows(shapes.VERTICES @ linear.T, "v "))


@pytest.mark.parametrize(("suffix", "kind", "options"), ENCODINGS)
def test_cells_and_fields_stay_and_inverted_cells_are_counted(prism, suffix, kind, options):
    meshio = pytest.importorskip("meshio")
    cells = [("hexahedron", [list(range(8))])] + [("tetra", [[0, 1, 3, 4], [1, 2, 3, 6]])] * (kind != "gmsh")
    meshio.Mesh(CUBE, cells, {"heat": np.arange(8.0)}).write(f"in.{suffix}", kind, **options)
    assert vbc("deform", prism, f"in.{suffix}", pose(SHEAR), "-o", f"out.{suffix}").stderr == ""
    assert "fields" in vbc("deform", prism, f"in.{suffix}", "pose.obj", "-o", "other.obj").stderr
    after = meshio.read(f"out.{suffix}", kind.rstrip("24"))
    assert np.allclose(after.points, CUBE @ SHEAR.T, atol=1e-5)
    assert [(block.type, block.data.tolist()) for block in after.cells] == cells
    assert after.point_data["heat"].ravel().tolist() == list(range(8))
    warning = vbc("deform", prism, f"in.{suffix}", pose(-SHEAR), "-o", f"out.{suffix}").stderr
    assert ("1 cell inverted" if kind == "gmsh" else "3 cells inverted") in warning


@pytest.mark.parametrize("name", scenes.TETRAHEDRON)
def test_each_format_converts_to_the_others_and_is_refused_when_cut(prism, name):
    content = scenes.TETRAHEDRON[name]
    for output in ("out.vtk", "out.vtu", "out.msh"):
        vbc("deform", prism, write(name, content), pose(np.eye(3) / 2), "-o", output)
        assert "1 cell inverted" in vbc("deform", prism, output, pose(-np.eye(3)), "-o", "points.npy").stderr
        assert np.allclose(np.load("points.npy"), -np.eye(4, 3, -1) / 2, atol=1e-5)
    assert name in refused("deform", prism, write(name, content[: len(content) * 2 // 3]), "prism.obj", "-o", "o.npy")


def test_strings_before_the_points_of_a_binary_vtk_are_kept(prism):
    strings = b"FIELD FieldData 1\nnote 1 2 string\n\xc3a\nb\x81\x00" + b"x" * 256 + b"\n"
    head = b"# vtk DataFile Version 4.2\nt\nBINARY\nDATASET POLYDATA\n" + strings + b"POINTS 8 float\n"
    vbc("deform", prism, write("in.vtk", head + CUBE.astype(">f4").tobytes()), pose(SHEAR), "-o", "out.vtk")
    written = Path("out.vtk").read_bytes()
    assert written.startswith(head)
    assert np.allclose(np.frombuffer(written[len(head) :], ">f4"), (CUBE @ SHEAR.T).ravel(), atol=1e-5)
