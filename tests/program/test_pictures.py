from pathlib import Path

import numpy as np
import pytest
import shapes
from conftest import EXAMPLES, refused, vbc, weights, write
from PIL import Image
from scipy import ndimage

IMP_CAGE = shapes.read_obj(EXAMPLES / "imp_cage.obj")


def premultiplied(path):
    pixels = np.asarray(Image.open(path).convert("RGBA"), float)
    return np.dstack([pixels[..., :3] * pixels[..., 3:] / 255, pixels[..., 3]])


def ply_vertices(path):
    header, body = Path(path).read_bytes().split(b"end_header\n", 1)
    count = int(header.split(b"element vertex ")[1].split()[0])
    return np.frombuffer(body, [("position", "<f8", 3), ("colour", "u1", 3)], count)


def test_paint_interpolates_given_colours_and_the_cages_own(imp):
    colours = np.random.default_rng(1).integers(0, 256, (len(IMP_CAGE), 3))
    lists = {
        "c.csv": shapes.rows(colours, separator=","),
        "c.txt": "".join(f"#{bytes(row.tolist()).hex()}\n" for row in colours),
    }
    for name, content in lists.items():
        vbc("paint", imp, "-o", "p.ply", "--colors", write(name, content))
        painted = ply_vertices("p.ply")[::50]
        assert np.abs(np.clip(weights(imp, painted["position"]) @ colours, 0, 255) - painted["colour"]).max() < 1
    red = shapes.obj(np.c_[shapes.VERTICES, np.tile([1, 0, 0], (12, 1))])
    vbc("train", write("red.obj", red), "-o", "red.vbc", "--steps", 0)
    vbc("paint", "red.vbc", "prism.obj", "-o", "p.ply")
    assert (ply_vertices("p.ply")["colour"] == [255, 0, 0]).all()


def test_a_painted_weight_is_darkest_at_its_vertex(imp, dino):
    for vertex, side in ((8, 1), (21, -1)):
        vbc("paint", imp, "-o", "p.png", "--vertex", vertex, "--size", 200)
        tinted = np.argwhere(np.ptp(premultiplied("p.png")[:175, :, :3], axis=2) > 70)
        assert side * (tinted[:, 1].mean() - 100) > 50
    for flags in ([EXAMPLES / "dino.obj", "--density"], ["--vertex", 20]):
        vbc("paint", dino, *flags, "-o", "p.png", "--size", 64)
        assert premultiplied("p.png").std() > 10


def test_paint_and_warp_refuse_what_does_not_fit(imp, prism):
    assert "from 0 to 29" in refused("paint", imp, "-o", "p.png", "--vertex", 30, status=2)
    assert "c.csv: it has 2 colours" in refused(
        "paint", imp, "-o", "p.png", "--colors", write("c.csv", "1,0,0\n0,1,0\n")
    )
    assert "2D cage" in refused("warp", prism, EXAMPLES / "imp.png", "prism.obj", "-o", "w.png")
    cut = write("cut.png", (EXAMPLES / "imp.png").read_bytes()[:999])
    assert "cut.png" in refused("warp", imp, cut, EXAMPLES / "imp_cage.obj", "-o", "w.png")


def test_warp_keeps_shifts_and_leaves_no_holes(imp):
    original = premultiplied(EXAMPLES / "imp.png")
    for shift in (0, 7):
        pose = write("pose.obj", shapes.rows(IMP_CAGE + [shift, shift, 0], "v "))
        assert "pixels-up" in vbc("warp", imp, EXAMPLES / "imp.png", pose, "-o", "w.png").stderr
        assert np.abs(premultiplied("w.png") - np.roll(original, (-shift, shift), (0, 1))).max() <= 3
    pose = write("pose.obj", shapes.rows(2 * shapes.read_obj(EXAMPLES / "imp_wave.obj"), "v "))
    assert "--expand" in vbc("warp", imp, EXAMPLES / "imp.png", pose, "-o", "w.png").stderr
    vbc("warp", imp, EXAMPLES / "imp.png", pose, "-o", "w.png", "--expand")
    solid = premultiplied("w.png")[..., 3] > 128
    assert (ndimage.binary_fill_holes(solid) == solid).all()
    assert solid.sum() / (original[..., 3] > 128).sum() == pytest.approx(4, 0.05)


def test_warp_finds_how_the_cage_lies_on_the_picture():
    for vertices, units in (([0, 512, 0] + IMP_CAGE * [1, -1, 1], "pixels-down"), (IMP_CAGE / 500 - 3, "fit")):
        cage = write("cage.obj", shapes.obj(vertices, [range(len(vertices))]))
        vbc("train", cage, "-o", "m.vbc", "--steps", 0)
        assert units in vbc("warp", "m.vbc", EXAMPLES / "imp.png", cage, "-o", "w.png").stderr


def test_animation_hits_its_keys_and_nothing_shrinks_on_a_turn(prism):
    angle = np.radians(170)
    turn = np.array([[np.cos(angle), -np.sin(angle), 0], [np.sin(angle), np.cos(angle), 0], [0, 0, 1]])
    keys = [shapes.VERTICES, shapes.VERTICES @ turn.T, shapes.VERTICES @ (turn @ turn).T]
    names = [write(f"key{index}.obj", shapes.obj(key)) for index, key in enumerate(keys)]
    vbc("animate", prism, "prism.obj", *names, "-o", "frames", "--frames", 9)
    frames = [shapes.read_obj(path) for path in sorted(Path("frames").iterdir())]
    assert np.abs(np.array(frames[::4]) - keys).max() < 1e-5
    lengths = [np.linalg.norm(frame[:, None] - frame, axis=2) for frame in frames]
    assert np.abs(np.array(lengths) - lengths[0]).max() < 0.02
