"""Rigs and clips, in and out."""

import base64
import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import scenes
import shapes
from browser import Browser
from conftest import refused, vbc, write
from player import matrix_of, play

REST, TRIANGLES = shapes.tube()
TURNS = [[0, 0, np.sin(half), np.cos(half)] for half in (0, 0.3, 0.6)]
THREE = Path("/usr/share/javascript/three")


def rigged_arm(interpolation="LINEAR"):
    """Its clip bends the elbow and lifts the shoulder, with a key each second. A prop hangs on the wrist."""
    glb = scenes.Glb()
    share = np.clip((REST[:, :1] - 3) / 2, 0, 1)
    attributes = {"POSITION": glb.add(REST), "WEIGHTS_0": glb.add(np.c_[1 - share, share, 0 * share, 0 * share])}
    attributes["JOINTS_0"] = glb.add([[0, 1, 0, 0]] * len(REST), 5123)
    glb.json["meshes"] = [
        {"primitives": [{"attributes": attributes, "indices": glb.add(TRIANGLES.reshape(-1, 1), 5125)}]}
    ]
    glb.json["nodes"] = [
        {"mesh": 0, "skin": 0},
        {"name": "shoulder", "translation": [0.5, 0, 0], "children": [2]},
        {"name": "elbow", "translation": [3.5, 0, 0], "children": [3]},
        {"name": "wrist", "translation": [3.5, 0, 0], "children": [4]},
        {"name": "prop", "translation": [0, 0.2, 0]},
    ]
    glb.json["scenes"] = [{"nodes": [0, 1]}]
    inverses = [matrix_of({"translation": -joint}).T.ravel() for joint in shapes.ARM_JOINTS]
    glb.json["skins"] = [{"joints": [1, 2, 3], "inverseBindMatrices": glb.add(inverses)}]
    lifts = np.array([[0.5, 0, 0], [0.5, 1, 0], [0.5, 1, 0]])
    if interpolation == "CUBICSPLINE":
        lifts = np.c_[0 * lifts, lifts, 0 * lifts].reshape(-1, 3)
    times = glb.add([[0], [1], [2]])
    samplers = [{"output": glb.add(TURNS)}, {"output": glb.add(lifts), "interpolation": interpolation}]
    targets = [{"node": 2, "path": "rotation"}, {"node": 1, "path": "translation"}]
    glb.json["animations"] = [
        {
            "name": "wave",
            "samplers": [sampler | {"input": times} for sampler in samplers],
            "channels": [{"sampler": index, "target": target} for index, target in enumerate(targets)],
        }
    ]
    return glb


def cage_of(arm):
    vbc("cage", arm.model, "-o", "rest.obj")
    return np.loadtxt([line[2:] for line in Path("rest.obj").read_text().splitlines() if line.startswith("v ")])


def deformed(arm, pose, points=REST):
    np.save("points.npy", points)
    vbc("deform", arm.model, "points.npy", pose, "-o", "moved.npy")
    return np.load("moved.npy")


def bend(arm):
    """Two key cages."""
    targets = np.r_[shapes.ARM_JOINTS[:2], [[6, 2.87, 0]]]
    vbc("pose", arm.model, arm.mesh, "--pins", write("pins.csv", shapes.arm_table(targets)), "-o", "bent.obj")
    vbc("cage", arm.model, "-o", "rest.obj")
    return "rest.obj", "bent.obj"


def test_a_clip_plays_as_before_under_a_pose_that_scales_turns_and_shifts(arm):
    similar = matrix_of({"rotation": [0.5, 0.1, -0.5, 0.7], "scale": 1.7, "translation": [1, 2, 3]})
    np.save("pose.npy", cage_of(arm) @ similar[:3, :3].T + similar[:3, 3])
    vbc("deform", arm.model, write("arm.glb", rigged_arm().bytes()), "pose.npy", "-o", "out.glb")
    for key in (None, 0, 1, 2):
        assert np.allclose(play("out.glb", key), play("arm.glb", key) @ similar[:3, :3].T + similar[:3, 3], atol=1e-3)


def test_joints_and_their_props_go_where_any_other_pose_takes_them(arm):
    cage = cage_of(arm)
    np.save("pose.npy", cage + np.outer(0.05 * cage[:, 0] ** 2, [1, 0.3, 0]))
    vbc("deform", arm.model, write("arm.glb", rigged_arm().bytes()), "pose.npy", "-o", "out.glb")
    world, places = np.eye(4), []
    for node in scenes.Glb("out.glb").json["nodes"][1:5]:
        world = world @ matrix_of(node)
        places.append(world[:3, 3])
    assert np.allclose(places, deformed(arm, "pose.npy", np.r_[shapes.ARM_JOINTS, [[7.5, 0.2, 0]]]), atol=1e-3)
    assert np.allclose(play("out.glb"), deformed(arm, "pose.npy"), atol=1e-3)


@pytest.mark.parametrize(("interpolation", "lift"), [("STEP", 0), ("LINEAR", 0.25), ("CUBICSPLINE", 0.15625)])
@pytest.mark.parametrize("command", ["fit", "pose"])
def test_a_clip_is_sampled_between_its_keys(arm, command, interpolation, lift):
    mesh = write("arm.glb", rigged_arm(interpolation).bytes())
    output = ["--cage-only", "--cage-out", "cage.obj"] if command == "fit" else ["-o", "cage.obj"]
    vbc(command, arm.model, mesh, "--clip", "wave", "--frames", 9, *output)
    expected = rigged_arm()
    expected.json["nodes"][1]["translation"][1] = lift
    expected.json["nodes"][2]["rotation"] = [0, 0, np.sin(0.075), np.cos(0.075)]
    assert np.abs(deformed(arm, "cage_0001.obj") - play(write("expected.glb", expected.bytes()))).max() < 0.04


def test_clips_are_listed_and_a_missing_name_is_told(arm):
    mesh = write("arm.glb", rigged_arm().bytes())
    assert "wave" in vbc("info", mesh).stdout
    assert "wave" in refused("pose", arm.model, mesh, "--clip", "run", "-o", "cage.obj")
    assert "wave" in refused("fit", arm.model, mesh, "--cage-only", "--cage-out", "cage.obj", status=2)


@pytest.mark.parametrize(("flags", "limit"), [(["--bones", 8], 1e-2), (["--tolerance", 1e-3], 1e-3)])
def test_a_small_animation_stays_near_the_exact_frames(arm, flags, limit):
    keys = bend(arm)
    np.save("arm.npy", REST)
    vbc("animate", arm.model, "arm.npy", *keys, "--frames", 12, "-o", "frames")
    vbc("animate", arm.model, arm.mesh, *keys, "--frames", 12, "-o", "whole.glb")
    vbc("animate", arm.model, arm.mesh, *keys, "--frames", 12, "-o", "out.glb", *flags)
    for frame in range(12):
        assert (
            np.linalg.norm(play("out.glb", frame) - np.load(f"frames/frame_{frame:04}.npy"), axis=1).max() < 8 * limit
        )
    assert Path("out.glb").stat().st_size < 0.6 * Path("whole.glb").stat().st_size


def test_a_soup_gets_skin_weights_that_bend_at_the_elbow(arm):
    soup = REST[TRIANGLES].reshape(-1, 3)
    mesh = write("soup.obj", shapes.obj(soup, np.arange(len(soup)).reshape(-1, 3)))
    vbc("skin", arm.model, mesh, "--skeleton", arm.joints, "-o", "rigged.glb")
    glb = scenes.Glb("rigged.glb")
    assert np.allclose(play("rigged.glb"), soup, atol=1e-5)
    next(node for node in glb.json["nodes"] if node.get("name") == "elbow")["rotation"] = TURNS[2]
    bent = play(write("bent.glb", glb.bytes()))
    turned = (soup - [4, 0, 0]) @ matrix_of({"rotation": TURNS[2]})[:3, :3].T + [4, 0, 0]
    assert np.abs(bent - soup)[soup[:, 0] < 2].max() < 0.05 and np.abs(bent - turned)[soup[:, 0] > 6].max() < 0.05
    welded = np.zeros_like(REST)
    welded[TRIANGLES.ravel()] = bent
    assert np.allclose(welded[TRIANGLES.ravel()], bent, atol=1e-4)


def test_a_broken_skeleton_gets_an_error_that_names_the_joint(arm):
    cycle, singular = rigged_arm(), rigged_arm()
    cycle.json["nodes"][3]["children"].append(2)
    singular.json["skins"][0]["inverseBindMatrices"] = singular.add(
        [np.eye(4).ravel(), np.zeros(16), np.eye(4).ravel()]
    )
    orphan = shapes.arm_table().replace("elbow,shoulder", "elbow,spine")
    for name, content in {"cycle.glb": cycle.bytes(), "flat.glb": singular.bytes(), "orphan.csv": orphan}.items():
        message = refused("skin", arm.model, arm.mesh, "--skeleton", write(name, content), "-o", "rigged.glb")
        assert name in message and ("elbow" in message or "spine" in message)


def one_of_each_kind(arm):
    """Each file, and the key of its clip that is at one second."""
    keys = bend(arm)
    vbc("animate", arm.model, arm.mesh, *keys, "--frames", 5, "--fps", 3, "--bones", 6, "-o", "skin.glb")
    vbc("animate", arm.model, arm.mesh, *keys, "--frames", 5, "--fps", 3, "--tolerance", 1e-3, "-o", "morphs.glb")
    vbc("deform", arm.model, write("arm.glb", rigged_arm().bytes()), keys[1], "-o", "reshaped.glb")
    vbc("skin", arm.model, arm.mesh, "--skeleton", arm.joints, "-o", "rigged.glb")
    return {"skin.glb": 3, "morphs.glb": 3, "reshaped.glb": 1, "rigged.glb": None}


def farthest(points, others):
    return np.linalg.norm(np.array(points)[:, None] - others, axis=2).min(1).max()


IN_BLENDER = """
import bpy, json, os, sys, numpy
numpy.bool = bool  # which Blender 3's importer still uses
played = {}
folder, *names = sys.argv[sys.argv.index("--") + 1:]
os.chdir(folder)
for name in names:
    bpy.ops.wm.read_factory_settings(use_empty=True)
    bpy.ops.import_scene.gltf(filepath=name)
    bpy.context.scene.frame_set(24)
    shape = max((item for item in bpy.data.objects if item.type == "MESH"), key=lambda item: len(item.data.vertices))
    shown = shape.evaluated_get(bpy.context.evaluated_depsgraph_get())
    played[name] = [(x, z, -y) for x, y, z in (shown.matrix_world @ vertex.co for vertex in shown.data.vertices)]
json.dump(played, open("played.json", "w"))
"""


@pytest.mark.skipif(not shutil.which("blender"), reason="Blender is not installed")
def test_blender_plays_each_kind_alike(arm):
    files = one_of_each_kind(arm)
    script = Path(write("play.py", IN_BLENDER)).resolve()
    subprocess.run(["blender", "-b", "--python-exit-code", "1", "-P", script, "--", Path.cwd(), *files], check=True)
    for name, points in json.loads(Path("played.json").read_text()).items():
        assert farthest(points, play(name, files[name])) < 2e-3, name


# three.js skins and morphs in its shaders, so this does that with the matrices and influences that it would hand them.
IN_THREE = """
new Promise((done, failed) => new THREE.GLTFLoader().parse(
  Uint8Array.from(atob("%s"), letter => letter.charCodeAt(0)).buffer, "", ({scene, animations}) => {
    const mixer = new THREE.AnimationMixer(scene), points = [];
    if (animations.length) mixer.clipAction(animations[0]).play();
    mixer.update(1);
    scene.updateMatrixWorld(true);
    const mesh = scene.getObjectByProperty("isMesh", true), {attributes, morphAttributes} = mesh.geometry;
    const read = (array, at) => new THREE.Vector3().fromBufferAttribute(array, at)
      .divideScalar(array.normalized ? 2 ** (8 * array.array.BYTES_PER_ELEMENT - 1) - 1 : 1);
    mesh.skeleton?.update();
    for (let at = 0; at < attributes.position.count; ++at) {
      const point = read(attributes.position, at), skinned = new THREE.Vector3();
      morphAttributes.position?.forEach((target, k) =>
        point.addScaledVector(read(target, at), mesh.morphTargetInfluences[k]));
      for (const get of mesh.skeleton ? ["getX", "getY", "getZ", "getW"] : []) {
        const bone = new THREE.Matrix4().fromArray(mesh.skeleton.boneMatrices, 16 * attributes.skinIndex[get](at));
        const moved = point.clone().applyMatrix4(mesh.bindMatrix).applyMatrix4(bone);
        skinned.addScaledVector(moved, attributes.skinWeight[get](at));
      }
      const local = mesh.skeleton ? skinned.applyMatrix4(mesh.bindMatrixInverse) : point;
      points.push(local.applyMatrix4(mesh.matrixWorld).toArray());
    }
    done(points);
  }, failed))
"""


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_three_js_plays_each_kind_alike(arm):
    scripts = [THREE / "three.min.js", THREE / "examples/js/loaders/GLTFLoader.js"]
    page = write("page.html", "".join(f'<script src="{script.as_uri()}"></script>' for script in scripts))
    with Browser("chromium", page) as browser:
        for name, key in one_of_each_kind(arm).items():
            points = browser.run(IN_THREE % base64.b64encode(Path(name).read_bytes()).decode())
            assert np.allclose(points, play(name, key), atol=2e-3), name
