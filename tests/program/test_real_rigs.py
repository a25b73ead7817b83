"""Rigs, keys and tables as exporters and spreadsheets write them."""

from pathlib import Path

import numpy as np
import pytest
import scenes
import shapes
from conftest import refused, vbc, weights, write
from player import check, play
from test_rigs import REST, TRIANGLES, cage_of, rigged_arm


def plain_arm(**node):
    glb = rigged_arm()
    for key in ("skins", "animations"):
        del glb.json[key]
    glb.primitive["attributes"] = {"POSITION": glb.primitive["attributes"]["POSITION"]}
    glb.json |= {"nodes": [{"mesh": 0, **node}], "scenes": [{"nodes": [0]}]}
    return glb


def pose(arm, factor=(1.5, 1, 1), name="pose.npy"):
    np.save(name, cage_of(arm) * factor)
    return name


def volume(points, glb):
    corners = glb.values(glb.primitive["indices"]).reshape(-1, 3)
    return np.linalg.det(points[corners]).sum()


def test_a_flat_skeleton_poses_as_a_nested_one_does(arm):
    flat = rigged_arm()
    for node, x in zip(flat.json["nodes"][1:4], (0.5, 4, 7.5), strict=True):
        node["translation"] = [x, 0, 0]
        del node["children"]
    flat.json["scenes"] = [{"nodes": [0, 1, 2, 3]}]
    del flat.json["animations"][0]["channels"][1]
    vbc("pose", arm.model, write("flat.glb", flat.bytes()), "--clip", "wave", "--frames", 3, "-o", "cage.npy")
    vbc("deform", arm.model, "flat.glb", "cage_0002.npy", "-o", "posed.npy")
    assert np.abs(np.load("posed.npy") - play("flat.glb", 2))[np.abs(REST[:, 0] - 4) > 2].max() < 0.1


def test_a_hidden_joint_is_reshaped_with_the_rest(arm):
    glb = rigged_arm()
    glb.json["nodes"][3]["scale"] = [0, 0, 0]
    vbc("deform", arm.model, write("in.glb", glb.bytes()), pose(arm, 2), "-o", "out.glb")
    assert np.abs(play("out.glb", 2) - 2 * play("in.glb", 2)).max() < 1e-4
    assert scenes.Glb("out.glb").json["nodes"][3]["scale"] == [0, 0, 0]


def test_another_scene_follows_a_reshaping(arm):
    glb = plain_arm()
    glb.json["meshes"].append({"primitives": [{"attributes": {"POSITION": glb.add(REST[:3])}}]})
    glb.json["nodes"].append({"mesh": 1})
    glb.json["scenes"].append({"nodes": [1]})
    vbc("deform", arm.model, write("in.glb", glb.bytes()), pose(arm), "-o", "out.glb")
    out = scenes.Glb("out.glb")
    other = out.json["meshes"][out.json["nodes"][1]["mesh"]]["primitives"][0]
    assert np.abs(out.values(other["attributes"]["POSITION"]) - REST[:3] * [1.5, 1, 1]).max() < 1e-4


@pytest.mark.parametrize("flags", [[], ["--tolerance", 1e-3], ["--bones", 3]])
def test_animate_writes_a_valid_file_from_an_awkward_one(arm, flags):
    glb = plain_arm(matrix=np.eye(4).ravel().tolist(), extensions={"MSFT_lod": {"ids": [1]}})
    glb.json["meshes"][0]["primitives"].append({"attributes": {"NORMAL": glb.add([[0, 0, 1]] * 3)}})
    glb.json["meshes"].append({"primitives": [{"attributes": {"POSITION": glb.add(REST[:3])}}]})
    glb.json["nodes"] += [{"mesh": 1}, {"mesh": 0}]
    glb.json["scenes"].append({"nodes": [2]})
    glb.json["extensionsUsed"] = ["MSFT_lod"]
    vbc("animate", arm.model, write("in.glb", glb.bytes()), pose(arm), *flags, "--frames", 3, "-o", "out.glb")
    out = scenes.Glb("out.glb").json
    for channel in out["animations"][0]["channels"]:
        assert "matrix" not in out["nodes"][channel["target"]["node"]]
    for node in (node for node in out["nodes"] if "mesh" in node):
        primitives = out["meshes"][node["mesh"]]["primitives"]
        assert len({len(primitive.get("targets", [])) for primitive in primitives}) == 1
        assert all(("JOINTS_0" in primitive["attributes"]) == ("skin" in node) for primitive in primitives)
        assert len(node.get("weights", [])) in (0, len(primitives[0].get("targets", [])))


def test_a_skin_of_a_mirrored_node_is_not_inside_out(arm):
    glb = plain_arm(scale=[1, -1, 1])
    vbc("animate", arm.model, write("in.glb", glb.bytes()), pose(arm), "--bones", 3, "--frames", 3, "-o", "out.glb")
    out = scenes.Glb("out.glb")
    check(out)
    assert volume(play("out.glb", 0), out) == pytest.approx(np.linalg.det(REST[TRIANGLES]).sum(), rel=0.01)


def test_animate_keeps_a_morph_clip_with_keys_for_all_targets(arm):
    glb = plain_arm()
    glb.primitive["targets"] = [{"POSITION": glb.add(REST * [0, 0.5, 0])}]
    sampler = {"input": glb.add([[0], [1]]), "output": glb.add([[0], [1]])}
    channel = {"sampler": 0, "target": {"node": 0, "path": "weights"}}
    glb.json["animations"] = [{"name": "swell", "samplers": [sampler], "channels": [channel]}]
    vbc("animate", arm.model, write("in.glb", glb.bytes()), pose(arm), "-o", "out.glb")
    out = scenes.Glb("out.glb")
    swell = out.json["animations"][1]
    keys = out.values(swell["samplers"][swell["channels"][0]["sampler"]]["output"]).reshape(2, -1)
    assert keys.shape[1] == len(out.primitive["targets"]) > 1 and keys.sum(1).tolist() == [0, 1]


def test_keys_are_taken_in_numbered_order_and_a_stale_series_is_refused(arm):
    keys = [pose(arm, factor, f"key{number}.npy") for number, factor in ((1, 1), (10, 3), (2, 2))]
    vbc("animate", arm.model, arm.mesh, *keys, "--frames", 3, "-o", "frames")
    assert np.abs(shapes.read_obj(Path("frames/frame_0001.obj")) - 2 * REST).max() < 1e-3
    assert "frame_0002" in refused("animate", arm.model, arm.mesh, *keys, "--frames", 2, "-o", "frames", status=2)


@pytest.mark.parametrize(
    "table",
    [
        "x,y,z\nm,m,m\n1,0,0\n2,0.2,0\n",
        "name,x,y,z\na,1,0,0\nb,2,0.2,0\nTotal,3,0.2,0\n",
        ",x,y,z\n0,1,0,0\n1,2,0.2,0\n",
    ],
)
def test_units_totals_and_an_index_are_no_points(arm, table):
    vbc("weights", arm.model, write("table.csv", table), "-o", "table.npy")
    assert np.abs(np.load("table.npy") - weights(arm.model, [[1, 0, 0], [2, 0.2, 0]])).max() < 1e-6


def test_a_broken_first_row_is_not_taken_for_a_header(arm):
    assert "line 2" in refused("weights", arm.model, write("table.csv", "x,y,z\n1,O,0\n2,0,0\n"), "-o", "w.npy")


def test_parents_that_a_data_frame_wrote_as_floats_are_found(arm):
    rows = [f"{at},{f'{at - 1}.0' if at else ''},{x},0,0,{x},1,0" for at, x in enumerate((0.5, 4, 7.5))]
    table = write("joints.csv", "\n".join(["name,parent,x,y,z,to_x,to_y,to_z", *rows]))
    vbc("pose", arm.model, arm.mesh, "--pins", table, "-o", "cage.npy")
    assert np.abs(np.load("cage.npy") - cage_of(arm) - [0, 1, 0]).max() < 1e-5
