"""No command destroys a file, and tables are read by their columns' names."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import shapes
from conftest import refused, vbc, write

CALLS = [
    "fit m.vbc mesh.obj t_0000.obj t_0001.obj -o n.vbc --cage-out t.obj",
    "fit m.vbc mesh.obj t_0000.obj -o same.obj --cage-out same.obj",
    "fit m.vbc mesh.obj t_0000.obj -o n.vbc --cage-out c.csv --errors ./c.csv",
    "fit m.vbc mesh.obj t_0000.obj -o n.vbc --cage-out c.obj --errors pose.ply",
    "animate m.vbc mesh.obj prism.obj fr/frame_0001.obj -o fr",
    "animate m.vbc fr/frame_0001.obj prism.obj -o fr/../fr",
    "animate m.vbc fr/frame_0001.obj prism.obj -o absent/../fr",
    "paint m.vbc mesh.obj --pose pose.ply -o pose.ply",
    "paint m.vbc mesh.obj --colors pose.ply -o link.ply",
    "compare m.vbc --mesh mesh.obj --pose pose.ply --save-samples hard.ply",
    "train prism.obj -o mesh.obj",
    "train prism.obj -o b.vbb",
    "train prism.obj -o n.vbc --log n.vbc",
    "train prism.obj -o fr/n.vbc --log shortcut/n.vbc",
    "train prism.obj -o n.vbc --log n.vbc.checkpoint",
    "train prism.obj -o n.vbc --log m.vbc",
    "train prism.obj -o n.vbc --resume m.vbc --log m.vbc",
    "arap m.vbc mesh.obj prism.obj -o t_0000.obj",
    "bind m.vbc mesh.obj -o other.vbc",
    "deform m.vbc mesh.obj t_0000.obj t_0001.obj -o .",
]


def contents():
    return {path: path.read_bytes() for path in Path.cwd().rglob("*") if path.is_file()}


def test_no_call_replaces_an_input_another_output_or_a_file_of_another_kind(prism):
    Path("fr").mkdir()
    for name in ("mesh.obj", "t_0000.obj", "t_0001.obj", "fr/frame_0001.obj"):
        shutil.copy("prism.obj", name)
    for name in ("m.vbc", "other.vbc"):
        shutil.copy(prism, name)
    vbc("cage", prism, "-o", "pose.ply")
    vbc("bind", prism, "mesh.obj", "-o", "b.vbb")
    os.symlink("pose.ply", "link.ply")
    os.symlink("fr", "shortcut")
    os.link("pose.ply", "hard.ply")
    before = contents()
    for call in CALLS:
        message = refused(*call.split(), status=2)
        assert any(cause in message for cause in ("is an input too", "both be written", "another kind")), message
        assert contents() == before, call
    vbc("train", "prism.obj", "-o", "other.vbc", "--steps", 0)
    assert Path("other.vbc").read_bytes() != prism.read_bytes()


def test_animate_says_its_size_and_refuses_what_the_disk_cannot_hold(prism):
    message = vbc("animate", prism, "prism.obj", write("pose.obj", shapes.obj(shapes.VERTICES**2)), "-o", "fr").stderr
    said = float(message.split("25 files, about ")[1].split(" kB")[0])
    assert sum(path.stat().st_size for path in Path("fr").iterdir()) / 1000 == pytest.approx(said, rel=0.25)

    keys = ["prism.obj"] * 2001
    padding = "#" * 999 + "\n"  # comments stay in each frame
    lines = 2 * shutil.disk_usage(".").free // (48_000 * len(padding)) + 1
    if lines > 200_000:
        pytest.skip("the disk is too large to fill")
    assert "but the disk has" in refused(
        "animate", prism, write("large.obj", shapes.obj() + lines * padding), *keys, "-o", "full"
    )


def test_tables_are_read_by_the_names_of_their_columns(prism):
    colours = np.random.default_rng(0).random((12, 3)).round(3)

    def painted(table):
        vbc("paint", prism, "prism.obj", "--colors", write("colours.csv", table), "-o", "painted.ply")
        return Path("painted.ply").read_bytes()

    shuffled = 'Blue,note,"red\n(sRGB)",g\r\n' + "".join(
        f'{b},"a ""b"",\r\n\r\n# 1,2",{r},{g}\r\n' for r, g, b in colours
    )
    assert painted(shuffled) == painted(shapes.rows(colours, separator=","))
    for header, missing in (("r,g", "blue"), ("b,g", "red")):
        table = write("two.csv", header + "\n" + shapes.rows(colours[:, :2], separator=","))
        assert f"two.csv: its header has no column for {missing}" in refused(
            "paint", prism, "--colors", table, "-o", "p.png"
        )

    def fitted(table):
        vbc(
            "fit", prism, "prism.obj", write("marks.csv", table), "--landmarks", "--cage-only", "--cage-out", "cage.obj"
        )
        return shapes.read_obj(Path("cage.obj"))

    target = 2 * shapes.VERTICES + [1, 2, 3]
    rows = "".join(
        f'{z},{y},5" pipe,"left\near",{x},{index}\n' for index, (x, y, z) in reversed(list(enumerate(target)))
    )
    assert np.allclose(fitted("z,y,size,name,x,vertex\n" + rows), target, atol=1e-3)
    for table, cause in (
        ("x,y,z\n1,2,3\n", "no column for the vertices"),
        ('vertex,x,y,z,n\n1,2,3,4,"a\n', "line 2: a quote is never closed"),
    ):
        assert cause in refused(
            "fit", prism, "prism.obj", write("bad.csv", table), "--landmarks", "--cage-only", "--cage-out", "c.obj"
        )


def test_a_deformed_table_keeps_its_quoted_line_breaks(prism):
    table = write("points.csv", 'note,y,x,z\n"one\ntwo",0.5,1,0.5\n')
    vbc("deform", prism, table, write("pose.obj", shapes.obj(shapes.VERTICES + [1, 0, 0])), "-o", "out.csv")
    start, *numbers = Path("out.csv").read_text().rsplit(",", 3)
    assert start == 'note,y,x,z\n"one\ntwo"' and np.allclose(np.array(numbers, float), [0.5, 2, 0.5], atol=1e-5)
