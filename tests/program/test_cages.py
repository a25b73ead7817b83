"""Making cages, and what comes with that: one-command starts, handles and local edits."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import shapes
from browser import Browser
from conftest import EXAMPLES, refused, vbc, weights, write
from PIL import Image

DINO = EXAMPLES / "dino.obj"


def test_train_makes_the_cage_that_cage_makes_and_a_foot_moves_alone():
    vbc("cage", DINO, "-o", "cage.obj", "--vertices", 70)
    vbc("train", "--mesh", DINO, "-o", "m.vbc", "--vertices", 70, "--preset", "draft")
    vbc("cage", "m.vbc", "-o", "own.obj")
    cage, rest = shapes.read_obj(Path("cage.obj")), shapes.read_obj(DINO)
    assert len(cage) <= 70 and np.array_equal(shapes.read_obj(Path("own.obj")), cage)

    middle, height = (rest.min(0) + rest.max(0)) / 2, np.ptp(rest[:, 1])
    low = rest[:, 1] < rest[:, 1].min() + 0.08 * height
    side = np.argmin(np.ptp(rest, axis=0))
    pose = cage.copy()
    pose[(cage[:, 1] < rest[:, 1].min() + 0.2 * height) & (cage[:, side] > middle[side]), 1] -= height
    vbc("deform", "m.vbc", DINO, write("pose.obj", shapes.rows(pose, "v ")), "-o", "o.npy", "--outside", "error")
    motion = np.linalg.norm(np.load("o.npy") - rest, axis=1) / height
    assert motion[low & (rest[:, side] > middle[side])].min() > 0.5
    assert motion[low & (rest[:, side] < middle[side])].max() < 0.005


def test_an_outline_warps_its_own_picture():
    vbc("train", "--mesh", EXAMPLES / "imp.png", "-o", "m.vbc", "--preset", "draft")
    vbc("cage", "m.vbc", "-o", "outline.obj")
    vbc("warp", "m.vbc", EXAMPLES / "imp.png", "outline.obj", "-o", "o.png", "--crop")
    before, after = (np.array(Image.open(path).convert("RGBA"))[..., 3] / 1 for path in (EXAMPLES / "imp.png", "o.png"))
    assert np.abs(after - before).max() < 10


def test_a_flat_mesh_gets_an_outline_in_its_own_plane():
    flat = shapes.read_obj(EXAMPLES / "imp.obj")[:, [0, 2, 1]] + [0, 7, 0]
    vbc("cage", write("flat.obj", shapes.rows(flat, "v ")), "-o", "outline.obj", "--vertices", 20)
    assert np.all(shapes.read_obj(Path("outline.obj"))[:, 1] == 7) and "\nl " in Path("outline.obj").read_text()


def test_faint_floaters_do_not_blow_up_a_splats_cage():
    body, random = shapes.read_obj(DINO), np.random.default_rng(0)
    splats = np.r_[np.c_[body, random.normal(2, 1, len(body))], np.c_[random.uniform(-90, 90, (99, 3)), [-4] * 99]]
    properties = "".join(f"property float {name}\n" for name in ("x", "y", "z", "opacity"))
    header = f"ply\nformat binary_little_endian 1.0\nelement vertex {len(splats)}\n{properties}end_header\n"
    write("splats.ply", header.encode() + splats.astype("<f4").tobytes())
    assert "99 faint splats" in vbc("cage", "splats.ply", "-o", "c.obj", "--lattice", "2x2x2").stderr
    assert np.allclose(np.ptp(shapes.read_obj(Path("c.obj")), axis=0), np.ptp(body, axis=0), rtol=0.05)


def test_a_lattices_inner_vertices_need_the_flag_that_the_warning_names():
    vbc("cage", "prism.obj", "-o", "lattice.obj", "--lattice", "3x4x3")
    inner = shapes.read_obj(Path("lattice.obj"))[16:17]
    assert "--handles" in vbc("train", "lattice.obj", "-o", "m.vbc", "--steps", 0).stderr
    assert weights("m.vbc", inner)[0, 16] == 0
    assert "warning" not in vbc("train", "lattice.obj", "-o", "m.vbc", "--steps", 0, "--handles").stderr
    assert weights("m.vbc", inner)[0, 16] == pytest.approx(1, abs=1e-5)
    assert json.loads(vbc("info", "m.vbc", "--json").stdout)["cage_vertices"] == 36


def test_what_cannot_get_a_cage_is_refused_by_name(prism):
    Image.new("RGBA", (4, 4)).save("clear.png")
    for name, cause in ((write("empty.obj", ""), ""), (write("dot.xyz", "1 2 3\n"), "point"), ("clear.png", "transp")):
        for call in (
            ["cage", name, "-o", "c.obj"],
            ["train", "--mesh", name, "-o", "m.vbc"],
            ["view", name, "-o", "p.html"],
        ):
            assert name in (error := refused(*call)) and cause in error
    assert "4 would do" in refused("cage", "prism.obj", "-o", "c.obj", "--vertices", 3)
    assert "cannot hold" in refused("cage", "prism.obj", "-o", "c.csv", "--lattice", "2x2x2")
    assert "3x4x3" in refused("cage", "prism.obj", "-o", "c.obj", "--lattice", "3x", status=2)
    assert "has one already" in refused("cage", prism, "-o", "c.obj", "--vertices", 9, status=2)
    assert "has one already" in refused("train", "prism.obj", "-o", "m.vbc", "--vertices", 9, status=2)


def local_edit():
    """A bar through the prism, a shifted pose, and the flags that keep its ends."""
    bar = np.linspace([-6, 0.5, 0.7], [9, 0.5, 0.7], 60)
    write("bar.obj", shapes.obj(bar, [[k, k + 1, k + 2] for k in range(58)]))
    write("pose.obj", shapes.obj(shapes.VERTICES + [0, 0.4, 0]))
    left = np.clip(1 - (np.abs(bar[:, 0] - 1.5) - 1.5) / 2, 0, 1)
    return bar + np.outer(left**2 * (3 - 2 * left), [0, 0.4, 0]), ["--outside", "keep", "--falloff", 2]


def test_each_command_keeps_the_outside(prism):
    expected, flags = local_edit()
    assert "--outside keep" in vbc("deform", prism, "bar.obj", "pose.obj", "-o", "o.obj").stderr
    assert vbc("deform", prism, "bar.obj", "pose.obj", "-o", "direct.obj", *flags).stderr == ""
    vbc("bind", prism, "bar.obj", "-o", "b.vbb", *flags)
    vbc("deform", "b.vbb", "bar.obj", "pose.obj", "-o", "bound.obj")
    vbc("animate", prism, "bar.obj", "pose.obj", "-o", "frames", "--frames", 2, *flags)
    for name in ("direct.obj", "bound.obj", "frames/frame_0001.obj"):
        assert np.abs(shapes.read_obj(Path(name)) - expected).max() < 1e-5, name
    assert "bind again" in refused("deform", "b.vbb", "bar.obj", "pose.obj", "-o", "p.obj", *flags[:2], status=2)
    assert "--outside keep" in refused("deform", prism, "bar.obj", "pose.obj", "-o", "p.obj", *flags[2:], status=2)


def test_warp_keeps_the_background():
    picture = np.random.default_rng(0).integers(0, 255, (60, 80, 3), np.uint8)
    Image.fromarray(picture).save("noise.png")
    square = np.array([[30, 20, 0], [50, 20, 0], [50, 40, 0], [30, 40, 0]])
    vbc("train", write("square.obj", shapes.obj(square, [[0, 1, 2, 3]])), "-o", "m.vbc", "--steps", 0)
    write("pose.obj", shapes.rows(square + [4, 0, 0], "v "))
    for falloff in (0, 10):
        vbc("warp", "m.vbc", "noise.png", "pose.obj", "-o", "o.png", "--outside", "keep", "--falloff", falloff)
        warped = np.array(Image.open("o.png").convert("RGBA")).astype(int)
        assert warped[..., 3].min() == 255
        assert np.abs(warped[:, :19, :3] - picture[:, :19]).max() <= 1
        assert np.abs(warped[22:38, 36:52, :3] - picture[22:38, 32:48]).max() <= 1


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium")
def test_pages_keep_the_outside_and_start_from_a_bare_mesh(prism):
    expected, flags = local_edit()
    vbc("view", prism, "bar.obj", "--pose", "pose.obj", "-o", "local.html", *flags)
    vbc("view", "prism.obj", "-o", "bare.html", "--vertices", 12)
    for name, points in (("local.html", expected), ("bare.html", shapes.VERTICES)):
        with Browser("chromium", name) as page:
            assert np.abs(np.array(page.run("viewer.inUserUnits(viewer.mesh.positions)")) - points).max() < 1e-4


def test_a_cubes_cage_gets_no_spike_for_the_sake_of_a_few_vertices():
    grid = np.mgrid[-1:1:5j, -1:1:5j].reshape(2, -1).T
    sides = [np.insert(grid, axis, side, axis=1) for axis in range(3) for side in (-1, 1)]
    quads = [25 * side + 5 * i + j + np.array([0, 1, 6, 5]) for side in range(6) for i in range(4) for j in range(4)]
    vbc("cage", write("cube.obj", shapes.obj(np.concatenate(sides), quads)), "-o", "cage.obj")
    lines = [line[2:] for line in Path("cage.obj").read_text().splitlines() if line.startswith("v ")]
    assert np.abs(np.loadtxt(lines)).max() < 1.25
