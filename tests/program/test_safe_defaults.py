"""What would be a wrong result is put right, or refused with its cause."""

from pathlib import Path

import numpy as np
import pytest
import scenes
import shapes
from conftest import refused, vbc, write

MIRROR = np.array([-1, 1, 1])


def signed_volume(prism, name):
    vbc("deform", prism, name, "prism.obj", "-o", "plain.stl")
    records = np.frombuffer(Path("plain.stl").read_bytes()[84:], [("vectors", "<f4", (4, 3)), ("spare", "<u2")])
    return np.linalg.det(records["vectors"][:, 1:].astype(float)).sum() / 6


@pytest.mark.parametrize("output", [None, ".vtp"])
@pytest.mark.parametrize("suffix", [".obj", ".ply", ".off", ".glb", ".gltf", ".stl"])
def test_a_mirrored_mesh_is_not_inside_out(prism, suffix, output):
    vbc("deform", prism, "prism.obj", "prism.obj", "-o", "in" + suffix)
    before = signed_volume(prism, "prism.obj")
    result = "out" + (output or suffix)
    mirrored = write("pose.obj", shapes.obj(shapes.VERTICES * MIRROR))
    assert "warning" not in vbc("deform", prism, "in" + suffix, mirrored, "-o", result).stderr
    vbc("deform", prism, result, "prism.obj", "-o", "back.obj")
    assert abs(before) > 1 and signed_volume(prism, "back.obj") == pytest.approx(before, rel=1e-3)


def test_mirrored_surface_cells_are_reversed_or_refused(prism):
    mesh = write(
        "in.mesh",
        "MeshVersionFormatted 2\nDimension 3\nVertices\n3\n"
        ".1 .1 .1 0\n.5 .1 .2 0\n.1 .5 .3 0\nTriangles\n1\n1 2 3 0\nEnd\n",
    )
    mirrored = write("pose.obj", shapes.obj(shapes.VERTICES * MIRROR))
    assert "reversed" in refused("deform", prism, mesh, mirrored, "-o", "out.mesh")
    vbc("deform", prism, mesh, mirrored, "-o", "out.vtk")
    vbc("deform", prism, "out.vtk", "prism.obj", "-o", "out.obj")
    assert "f 1 3 2" in Path("out.obj").read_text()


def test_morph_targets_and_splats_need_a_binding_with_gradients(prism):
    table = np.random.default_rng(0).uniform(0.1, 0.6, (5, 23))
    splats = write("in.ply", scenes.splats(table, "ascii"))
    vbc("bind", prism, write("centres.obj", shapes.rows(table[:, :3], "v ")), "-o", "plain.vbb")
    assert "gradients" in refused("deform", "plain.vbb", splats, "prism.obj", "-o", "out.ply")


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_wide_text_is_read_by_its_mark(prism, encoding):
    vbc("deform", prism, write("in.obj", ("\ufeffo 𝄞\n" + shapes.obj()).encode(encoding)), "prism.obj", "-o", "out.obj")
    assert Path("out.obj").read_text().startswith("o 𝄞\nv ")
    unmarked = write("bare.obj", shapes.obj().encode(encoding))
    assert "UTF-8" in refused("deform", prism, unmarked, "prism.obj", "-o", "out.obj")
