import json
import struct
from pathlib import Path

import numpy as np
import pytest
import shapes
from conftest import ROOT, refused, vbc, weights, write

TURN = np.array([[1, 0, 0], [0, 0, -1], [0, 1, 0.0]])


def vertices_of(prism, path):
    vbc("deform", prism, path, "prism.obj", "-o", "vertices.npy")
    return np.load("vertices.npy")


def test_a_cage_gives_the_same_model_however_it_was_saved():
    results = {}
    for name, content in shapes.same_cages().items():
        assert vbc("train", write(name, content), "-o", "m.vbc", "--steps", 0, "-q").stderr == ""
        results[name] = weights("m.vbc", shapes.POINTS, "--device", "cpu")
        assert np.array_equal(results[name], results["plain.obj"]), name


def test_single_precision_gives_the_model_of_the_decimals_it_was_rounded_from():
    decimals = np.round(shapes.VERTICES * 1.1 + 0.01, 3)
    results = []
    for name, content in (("a.xyz", shapes.rows(decimals)), ("b.npy", shapes.npy(decimals.astype(np.float32)))):
        vbc("train", write(name, content), "-o", "m.vbc", "--steps", 10, "--device", "cpu")
        results.append(weights("m.vbc", shapes.POINTS, "--device", "cpu"))
    assert np.array_equal(*results)


@pytest.mark.parametrize("name", shapes.same_points())
def test_points_are_the_same_however_they_were_saved(prism, name):
    assert np.abs(vertices_of(prism, write(name, shapes.same_points()[name])) - shapes.POINTS).max() < 1e-5


@pytest.mark.parametrize("name", shapes.soups())
def test_an_stl_cage_keeps_a_column_for_each_of_its_corners(name):
    assert "merged 48 vertices" in vbc("train", write(name, shapes.soups()[name]), "-o", "m.vbc", "--steps", 0).stderr
    assert (
        np.abs(weights("m.vbc", shapes.POINTS) @ shapes.VERTICES[shapes.TRIANGLES.ravel()] - shapes.POINTS).max() < 1e-5
    )


def test_deform_moves_every_format_in_place_and_into_every_other(prism):
    pose = write("pose.obj", shapes.obj(shapes.VERTICES @ TURN.T + 0.25))
    back = write("back.obj", shapes.obj((shapes.VERTICES - 0.25) @ TURN))
    files = shapes.prism_in_every_format()
    calls = [(write(name, content), "moved" + Path(name).suffix) for name, content in files.items()]
    calls += [("prism.obj", f"moved.{kind}") for kind in ("ply", "off", "gltf", "glb", "xyz", "csv", "npy")]
    for source, output in calls:
        vbc("deform", prism, source, pose, "-o", output)
        vbc("deform", prism, output, back, "-o", "back.npy")
        assert np.abs(np.load("back.npy") - vertices_of(prism, source)).max() < 2e-4, (source, output)


def test_an_obj_keeps_all_but_geometry_and_its_normals_turn(prism):
    pose = write("pose.obj", shapes.obj(shapes.VERTICES @ TURN.T))
    vbc("deform", prism, write("tent.obj", shapes.TEXTURED_OBJ), pose, "-o", "out.obj")
    before, after = ([line.split() for line in Path(name).read_text().splitlines()] for name in ("tent.obj", "out.obj"))

    def without_geometry(lines):
        kept = [words[4:] if words[0] == "v" else words for words in lines if words[0] != "vn"]
        return [[word.rsplit("/", 1)[0] for word in words] for words in kept]

    assert without_geometry(after) == without_geometry(before)
    normals = np.array([words[1:] for words in after if words[0] == "vn"], float)
    used = [int(word.split("/")[2]) - 1 for words in after if words[0] == "f" for word in words[1:]]
    assert np.abs(normals[used] - TURN[:, 2]).max() < 1e-4
    assert "kept only" in vbc("deform", prism, "tent.obj", pose, "-o", "out.ply").stderr


def test_ply_and_gltf_keep_their_other_contents(prism):
    vbc("deform", prism, write("in.ply", shapes.ply("ascii")), "prism.obj", "-o", "out.ply")
    lines = Path("out.ply").read_text().splitlines()
    assert lines[2] == "comment a cage" and [line.split()[3] for line in lines[11:23]] == [str(k) for k in range(12)]
    Path("sub").mkdir()
    vbc("deform", prism, write("in.glb", shapes.gltf(True)), "prism.obj", "-o", "sub/out.gltf")
    document = json.loads(Path("sub/out.gltf").read_text())
    assert document["materials"] == [{"name": "red"}] and document["nodes"][1]["scale"] == [2, 2, 2]
    assert document["images"] == [{"uri": "../absent.png"}]


BROKEN = {
    "empty.obj": ("", "empty"),
    "words.obj": ("hello\n", "no vertices"),
    "nan.obj": (shapes.obj().replace("v 3 0 0", "v nan 0 0"), "line 2: 'nan' is not a finite number"),
    "typo.obj": (shapes.obj().replace("v 3 0 0", "v 3 o 0"), "line 2: 'o' is not a number"),
    "index.obj": (shapes.obj() + "f 1 2 13\n", "line 23: the vertex index 13"),
    "binary.obj": (shapes.gltf(True), "not a text file"),
    "cut.ply": (shapes.ply("binary_big_endian")[:-5], "cut short"),
    "huge.ply": (shapes.ply("ascii").replace(b"vertex 12", b"vertex 4000000000"), "claims 4000000000"),
    "huge.off": ("OFF\n2000000000 1 0\n0 0 0\n", "claims 2000000000"),
    "huge.stl": (bytes(80) + struct.pack("<I", 4000000000), "claims 4000000000"),
    "huge.npy": (shapes.npy(shapes.POINTS).replace(b"(3, 3), }      ", b"(9999999, 3), }"), "claims 9999999"),
    "wide.npy": (shapes.npy(np.zeros((3, 5))), "(3, 5)"),
    "complex.npy": (shapes.npy(np.zeros((3, 3), complex)), "float32 or float64"),
    "cut.glb": (shapes.gltf(True)[:-20], "cut short"),
    "ragged.csv": ("1,2,3\n1,2\n", "line 2"),
    "formula.csv": ("1,2,3\n#DIV/0!,2,3\n", "line 2: '#DIV/0!' is not a number"),
    "commas.csv": ("0,5,0,5,0,25\n", "semicolons"),
    "thousands.csv": ("1.250;0,5;1\n", "thousands"),
    "cage.fbx": ("anything", "does not name a mesh format"),
}


@pytest.mark.parametrize("name", BROKEN)
def test_a_broken_file_is_refused_with_its_name_and_cause(name):
    error = refused("train", write(name, BROKEN[name][0]), "-o", "m.vbc")
    assert name in error and BROKEN[name][1] in error
    assert "absent.obj: cannot read it" in refused("train", "absent.obj", "-o", "m.vbc")


def test_the_inputs_that_fuzzing_found_are_refused(prism):
    found = list((ROOT / "tests/fuzz/found").iterdir())
    assert found
    for path in found:
        assert path.name in refused("view", prism, path, "-o", "page.html")
