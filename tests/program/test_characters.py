"""A whole character, whose boots overlap at rest and who holds a shield."""

import csv
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import scenes
import shapes
from conftest import EXAMPLES, refused, vbc, write
from player import array_of, check, play

GUARD = EXAMPLES / "guard.glb"
SHIELD = slice(-98, None)
KEYS = 13


@pytest.fixture(scope="module")
def guard(tmp_path_factory):
    folder = tmp_path_factory.mktemp("guard")
    vbc("train", "--mesh", GUARD, "-o", folder / "guard.vbc", "-q")
    vbc("cage", folder / "guard.vbc", "-o", folder / "rest.obj")
    found = SimpleNamespace(model=folder / "guard.vbc", cage=folder / "rest.obj")
    found.rest = deformed(found, found.cage, folder / "mesh.npy")
    return found


def deformed(guard, cage, name="mesh.npy"):
    vbc("deform", guard.model, GUARD, cage, "-o", name, "-q")
    return np.load(name)


def distances(points):
    return np.linalg.norm(points[:, None] - points, axis=2)


def joints_table(**columns):
    """The guard's joints, where they are, with further columns that map a name to its value."""
    nodes = [node for node in scenes.Glb(GUARD).json["nodes"] if "mesh" not in node]
    parents = {child: index for index, node in enumerate(nodes) for child in node.get("children", [])}
    places = []
    with open("joints.csv", "w", newline="") as file:
        table = csv.writer(file)
        table.writerow(["name", "parent", "x", "y", "z", "to_x", "to_y", "to_z", *columns])
        for index, node in enumerate(nodes):
            places.append(np.add(node["translation"], places[parents[index]] if index else 0))
            parent = nodes[parents[index]]["name"] if index else ""
            more = [column(node["name"]) for column in columns.values()]
            table.writerow([node["name"], parent, *places[-1], *places[-1], *more])
    return "joints.csv"


def test_the_cage_at_rest_changes_nothing(guard):
    body = play(GUARD)
    assert np.abs(guard.rest[: len(body)] - body).max() < 1e-6


@pytest.mark.parametrize("command", ["pose", "fit"])
def test_the_boots_part_and_the_shield_stays_rigid(guard, command):
    outputs = ["-o", "cage.obj"] if command == "pose" else ["-o", "fitted.vbc", "--cage-out", "cage.obj"]
    vbc(command, guard.model, GUARD, "--clip", "Walk", "--frames", KEYS, *outputs)
    used = SimpleNamespace(model=guard.model if command == "pose" else "fitted.vbc")
    stride, body = deformed(used, sorted(Path().glob("cage*.obj"))[3]), play(GUARD, 3)
    assert np.linalg.norm(stride[: len(body)] - body, axis=1).max() < 0.05
    left, right = slice(-294, -196), slice(-196, -98)
    assert np.linalg.norm(stride[left].mean(0) - stride[right].mean(0)) > 0.6
    for part, most in ((left, 0.02), (right, 0.02), (SHIELD, 0.005)):
        assert np.abs(distances(stride[part]) - distances(guard.rest[part])).max() < most


def test_a_pose_by_bones_does_not_depend_on_the_frames_before_it(guard):
    for frames in (3, KEYS):
        vbc("pose", guard.model, GUARD, "--clip", "Walk", "--frames", frames, "-o", f"of{frames}.obj")
    halfway = [shapes.read_obj(sorted(Path().glob(f"of{frames}*.obj"))[frames // 2]) for frames in (3, KEYS)]
    assert np.abs(halfway[0] - halfway[1]).max() < 1e-5


def test_lengths_and_girths_make_a_variant_whose_shield_is_the_same(guard):
    table = joints_table(
        length=lambda name: 1.5 if name.startswith(("hip", "knee")) else 1,
        girth=lambda name: 1.3 if name.startswith(("elbow", "wrist")) else 1,
    )
    vbc("pose", guard.model, GUARD, "--pins", table, "-o", "tall.obj")
    tall = deformed(guard, "tall.obj")
    assert np.ptp(tall[:, 1]) - np.ptp(guard.rest[:, 1]) == pytest.approx(0.34, abs=0.03)
    assert np.abs(distances(tall[SHIELD]) - distances(guard.rest[SHIELD])).max() < 0.005
    vbc("deform", guard.model, GUARD, "tall.obj", "-o", "tall.glb")
    assert [clip["name"] for clip in scenes.Glb("tall.glb").json["animations"]] == ["Walk", "Wave"]
    assert np.abs(play("tall.glb") - tall[: len(play(GUARD))]).max() < 1e-5


def test_a_new_skin_is_symmetric_and_plays_the_old_clips(guard):
    vbc("skin", guard.model, GUARD, "--skeleton", GUARD, "-o", "skinned.glb")
    skinned = scenes.Glb("skinned.glb")
    check(skinned)
    names = [skinned.json["nodes"][node]["name"] for node in skinned.json["skins"][0]["joints"]]
    body = {key: array_of(skinned, at) for key, at in skinned.primitive["attributes"].items()}
    for boot, side in zip(skinned.json["meshes"][0]["primitives"][2:], "LR", strict=True):
        joints, shares = (array_of(skinned, boot["attributes"][key]) for key in ("JOINTS_0", "WEIGHTS_0"))
        assert shares[joints == names.index(f"ankle.{side}")].sum() == pytest.approx(len(joints), rel=0.01)
    for joint in ("knee", "hip"):
        left, right = (body["WEIGHTS_0"][body["JOINTS_0"] == names.index(f"{joint}.{side}")].sum() for side in "LR")
        assert left > 10 and left == pytest.approx(right, rel=0.03)


def test_a_vrm_is_a_glb(guard):
    shutil.copy(GUARD, "guard.vrm")
    assert "Walk" in vbc("info", "guard.vrm").stdout
    vbc("deform", guard.model, "guard.vrm", guard.cage, "-o", "same.vrm")
    assert np.abs(play("same.vrm", 3) - play(GUARD, 3)).max() < 1e-5


def test_too_many_joints_are_refused_with_the_limit(guard):
    rows = [f"j{at},{f'j{at - 1}' if at else ''},0,{1 + at * 1e-5},0,0,{1 + at * 1e-5},0" for at in range(5000)]
    table = write("many.csv", "\n".join(["name,parent,x,y,z,to_x,to_y,to_z", *rows]))
    assert "limit" in refused("pose", guard.model, "--pins", table, "-o", "cage.obj")
