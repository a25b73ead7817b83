"""Saved bindings, many poses in one call, and meshes that are read in pieces or moved in place."""

import os
from pathlib import Path

import numpy as np
import pytest
import shapes
from conftest import EXAMPLES, ROOT, refused, vbc, weights, write

MESH, WALK, GRAZE = (EXAMPLES / f"dino{part}.obj" for part in ("", "_walk", "_graze"))
POSE = shapes.VERTICES + 0.2 * np.sin(shapes.VERTICES[:, ::-1])


def scatter(count):
    return np.random.default_rng(1).uniform(0.05, 0.95, (count, 3))


def test_a_binding_deforms_as_its_model_does_and_many_poses_go_to_a_folder(dino):
    vbc("bind", dino, MESH, "-o", "dino.vbb")
    for source, folder in ((dino, "by_model"), ("dino.vbb", "by_binding/nested")):
        vbc("deform", source, MESH, WALK, GRAZE, "-o", folder)
        assert sorted(os.listdir(folder)) == ["dino_graze.obj", "dino_walk.obj"]
        for pose in (WALK, GRAZE):
            vbc("deform", source, MESH, pose, "-o", "one.obj")
            assert Path("one.obj").read_bytes() == Path(folder, pose.name).read_bytes()
            assert Path("one.obj").read_bytes() == Path("by_model", pose.name).read_bytes()
    vbc("deform", "dino.vbb", MESH, WALK, "-o", "alone/")
    assert os.listdir("alone") == ["dino_walk.obj"]


def test_a_binding_refuses_another_mesh_but_takes_its_own_in_another_format(prism):
    points = scatter(50)
    vbc("bind", prism, write("mesh.obj", shapes.rows(points, "v ")), "-o", "b.vbb")
    np.save("single.npy", points.astype(np.float32))
    vbc("deform", "b.vbb", "single.npy", "prism.obj", "-o", "out.npy")
    assert np.abs(np.load("out.npy") - points).max() < 1e-5
    nudged = points.copy()
    nudged[20, 1] += 0.001
    for other, cause in ((points[:-1], "this one has 49"), (points[::-1], "vertex 1 is"), (nudged, "vertex 21 is")):
        error = refused("deform", "b.vbb", write("other.obj", shapes.rows(other, "v ")), "prism.obj", "-o", "o.obj")
        assert "other.obj" in error and cause in error
    assert "--raw" in refused("deform", "b.vbb", "mesh.obj", "prism.obj", "-o", "o.obj", "--raw", status=2)
    assert "where a model is needed" in refused("weights", "b.vbb", "mesh.obj", "-o", "w.npy")
    assert "names a mesh" in refused("bind", prism, "mesh.obj", "-o", "other.obj", status=2)


def test_a_cut_altered_or_newer_binding_is_refused_by_name(prism):
    vbc("bind", prism, "prism.obj", "-o", "b.vbb")
    data = Path("b.vbb").read_bytes()
    for damaged, cause in (
        (data[:-1], "cut short"),
        (data[:-1] + bytes([data[-1] ^ 1]), "checksum"),
        (data.replace(b'"format_version":"2"', b'"format_version":"3"'), "newer vbc"),
        (shapes.obj(), "not a vbc binding"),
    ):
        error = refused("deform", write("bad.vbb", damaged), "prism.obj", "prism.obj", "-o", "o.obj")
        assert "bad.vbb" in error and cause in error


@pytest.mark.parametrize(("name", "tolerance"), [("1", 1e-5), ("2", 1e-5), ("2_compact", 2e-4)])
def test_each_binding_format_still_deforms_and_converts(name, tolerance):
    np.save("points.npy", shapes.POINTS)
    pose, fixture = write("pose.obj", shapes.rows(POSE, "v ")), ROOT / f"tests/fixtures/binding_{name}.vbb"
    expected = np.loadtxt(ROOT / "tests/fixtures/format_2_weights.csv", delimiter=",") @ POSE
    vbc("bind", fixture, "-o", "new.vbb")
    assert b'"format_version":"2"' in Path("new.vbb").read_bytes()
    for binding in (fixture, "new.vbb"):
        vbc("deform", binding, "points.npy", pose, "-o", "out.npy")
        assert np.abs(np.load("out.npy") - expected).max() < tolerance


def test_a_local_edit_with_gradients_of_format_1_moves_and_turns_as_its_release_did():
    fixtures = ROOT / "tests/fixtures"
    pose = write("pose.obj", shapes.rows(POSE, "v "))
    vbc("deform", fixtures / "binding_1_local.vbb", fixtures / "binding_1_local_rest.obj", pose, "-o", "out.obj")
    own, released = (
        np.loadtxt([line[2:] for line in path.read_text().splitlines() if line.startswith("v")])
        for path in (Path("out.obj"), fixtures / "binding_1_local_posed.obj")
    )
    assert np.abs(own - released).max() < 1e-4


def test_a_compact_binding_is_small_exact_at_rest_and_close_in_a_pose(dino):
    for name, flags in (("full", []), ("compact", ["--compact"])):
        vbc("bind", dino, MESH, "--gradients", "-o", f"{name}.vbb", *flags)
        vbc("deform", f"{name}.vbb", MESH, WALK, "-o", f"{name}.npy")
    vbc("deform", "compact.vbb", MESH, EXAMPLES / "dino_cage.obj", "-o", "rest.npy")
    assert (np.load("rest.npy").astype(np.float32) == shapes.read_obj(MESH).astype(np.float32)).all()
    assert np.abs(np.load("full.npy") - np.load("compact.npy")).max() < 1e-4 * np.ptp(np.load("rest.npy"), axis=0).max()
    assert os.path.getsize("compact.vbb") < 0.5 * os.path.getsize("full.vbb")


def test_many_poses_replace_no_input_and_a_bad_one_writes_nothing(prism):
    os.mkdir("poses")
    first, second = (write(f"poses/{name}.obj", shapes.obj()) for name in "ab")
    assert "is an input too" in refused("deform", prism, "prism.obj", first, second, "-o", "./poses", status=2)
    twin = write("a.obj", shapes.obj())
    assert "two results" in refused("deform", prism, "prism.obj", first, twin, "-o", "out", status=2)
    assert "must be a folder" in refused("deform", prism, "prism.obj", first, second, "-o", "out.obj", status=2)
    assert "short.obj" in refused("deform", prism, "prism.obj", first, write("short.obj", "v 0 0 0\n"), "-o", "out")


@pytest.mark.parametrize(("order", "kind"), [("<", "f4"), (">", "f8")])
def test_a_binary_ply_that_is_moved_in_place_comes_out_as_any_other(prism, order, kind):
    rows = np.zeros(300, [("red", "u1"), ("position", order + kind, 3), ("normal", order + "f4", 3)])
    rows["red"], rows["position"], rows["normal"] = 7, scatter(300), [0, 0.6, 0.8]
    faces = np.zeros(100, [("count", "u1"), ("corners", order + "i4", 3)])
    faces["count"], faces["corners"] = 3, np.arange(300).reshape(-1, 3)
    header = "".join(
        [
            f"ply\nformat binary_{'little' if order == '<' else 'big'}_endian 1.0\n",
            "element vertex 300\nproperty uchar red\n",
            *(f"property {'float' if kind == 'f4' else 'double'} {axis}\n" for axis in "xyz"),
            *(f"property float n{axis}\n" for axis in "xyz"),
            "element face 100\nproperty list uchar int vertex_indices\nend_header\n",
        ]
    ).encode()
    write("mesh.ply", header + rows.tobytes() + faces.tobytes())
    pose = write("pose.obj", shapes.rows(POSE, "v "))
    vbc("deform", prism, "mesh.ply", pose, "-o", "in_place.ply")
    vbc("deform", prism, "mesh.ply", pose, "-o", "folder/")
    own, usual = (Path(name).read_bytes() for name in ("in_place.ply", "folder/pose.ply"))
    assert own.startswith(header) and own.endswith(faces.tobytes()) and len(own) == len(usual)
    own, usual = (np.frombuffer(data, rows.dtype, 300, len(header)) for data in (own, usual))
    assert (own["red"] == 7).all() and (own["position"] == usual["position"]).all()
    assert np.abs(own["position"] - weights(prism, rows["position"].astype(float)) @ POSE).max() < 1e-5
    assert np.abs(own["normal"] - usual["normal"]).max() < 1e-3 < np.abs(own["normal"] - rows["normal"]).max()

    faces["corners"][50, 1] = 300
    write("mesh.ply", header + rows.tobytes() + faces.tobytes())
    assert "mesh.ply: face 51 has the vertex index 300" in refused("deform", prism, "mesh.ply", pose, "-o", "o.ply")
    write("mesh.ply", header + rows.tobytes() + faces.tobytes()[:200])
    assert "cut short" in refused("deform", prism, "mesh.ply", pose, "-o", "o.ply")


def test_a_long_obj_is_read_in_pieces_as_it_would_be_whole(prism):
    points = scatter(9000)
    lines = []
    for index, (x, y, z) in enumerate(points):
        lines += [f"v {x:.12f} \\", f"{y:.12f} {z:.12f}", *["f -3 -2 -1"] * (index % 3 == 2)]
    mesh = write("long.obj", "\r\n".join(lines))
    vbc("deform", prism, mesh, "prism.obj", "-o", "out.off", "--threads", 3)
    text = Path("out.off").read_text().splitlines()
    assert np.abs(np.loadtxt(text[2:9002]) - points).max() < 1e-5
    assert (np.loadtxt(text[9002:])[:, 1:].ravel() == np.arange(9000)).all()
    vbc("deform", prism, mesh, "prism.obj", "-o", "out.obj", "--threads", 3)
    vbc("deform", prism, "out.obj", "prism.obj", "-o", "again.npy")
    assert np.abs(np.load("again.npy") - points).max() < 1e-5
    lines[14000] = lines[20000] = "v 1 x \\"
    assert "line 14002: 'x'" in refused("deform", prism, write("bad.obj", "\n".join(lines)), "prism.obj", "-o", "o.obj")


def test_each_instruction_set_gives_the_same_weights(dino, monkeypatch):
    points = shapes.read_obj(MESH)[::7]
    expected = weights(dino, points, "--device", "cpu")
    vbc("deform", dino, "points.npy", WALK, "-o", "expected.npy")
    if "cpu: avx" not in vbc("--version").stdout:
        pytest.skip("the baseline of this processor is its only instruction set")
    monkeypatch.setenv("VBC_SIMD", "portable")
    assert np.abs(weights(dino, points, "--device", "cpu") - expected).max() < 2e-5
    vbc("deform", dino, "points.npy", WALK, "-o", "moved.npy")
    assert np.abs(np.load("moved.npy") - np.load("expected.npy")).max() < 1e-4
