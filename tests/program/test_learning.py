"""Learned rigs and baked caches."""

import json
from pathlib import Path

import numpy as np
import pytest
import scenes
import shapes
from conftest import EXAMPLES, ROOT, refused, vbc, weights, write
from player import play

REST, TRIANGLES = shapes.tube()
FIXTURES = ROOT / "tests/fixtures"


def bent(degrees):
    angle = np.radians(degrees)
    return [*shapes.ARM_JOINTS[:2], [4 + 3.5 * np.cos(angle), 3.5 * np.sin(angle), 0]]


def muscled(degrees):
    """An arm whose biceps swells as the elbow bends."""
    swelling = 1 + 0.4 * np.sin(np.radians(degrees)) ** 2 * np.exp(-((REST[:, 0] - 2.3) ** 2))
    share = np.clip((REST[:, 0] - 3) / 2, 0, 1)
    plane = (REST[:, 0] - 4 + 1j * REST[:, 1] * swelling) * np.exp(
        1j * np.radians(degrees) * share**2 * (3 - 2 * share)
    )
    return np.c_[plane.real + 4, plane.imag, REST[:, 2] * swelling]


def played(binding, mesh, *flags):
    for old in Path().glob("played*.obj"):
        old.unlink()
    vbc("pose", binding, *flags, "-o", "played.obj")
    frames = []
    for cage in sorted(Path().glob("played*.obj")):
        vbc("deform", binding, mesh, cage, "-o", "frame.npy")
        frames.append(np.load("frame.npy"))
    return np.array(frames)


def test_a_rig_is_learned_from_examples_and_refuses_other_joints(arm):
    angles, unseen = np.linspace(-20, 100, 21), (0, 37, 85)
    np.save("frames.npy", [muscled(angle) for angle in angles])
    poses = write("poses.csv", shapes.arm_table(*map(bent, angles)))
    assert (
        "2 examples that were held out"
        in vbc("learn", arm.model, arm.mesh, "frames.npy", "--pins", poses, "-o", "m.vbc").stderr
    )
    vbc("bind", "m.vbc", arm.mesh, "-o", "m.vbb")
    table = shapes.arm_table(*map(bent, unseen))
    frames = played("m.vbb", arm.mesh, "--pins", write("new.csv", table))
    assert np.abs(frames[0] - REST).max() < 1e-5 and np.abs(frames - [muscled(angle) for angle in unseen]).max() < 0.04

    head, *rows = shapes.arm_table(bent(37)).splitlines()
    assert (
        np.abs(played("m.vbb", arm.mesh, "--pins", write("back.csv", "\n".join([head, *rows[::-1]]))) - frames[1]).max()
        < 1e-5
    )
    message = refused("pose", "m.vbb", "--pins", write("other.csv", table.replace("wrist", "paw")), "-o", "c.obj")
    assert "wrist" in message and "paw" in message
    message = refused("learn", arm.model, arm.mesh, "frames.npy", "--pins", "new.csv", "-o", "bad.vbc")
    assert "21 frames" in message and "3 poses" in message
    vbc("bind", arm.model, arm.mesh, "-o", "plain.vbb")
    assert "vbc learn" in refused("pose", "plain.vbb", "--pins", "new.csv", "-o", "c.obj")


def test_a_flat_shape_in_any_plane_learns_what_the_solver_does():
    strip = np.array([[x, 2, z] for x in np.linspace(0, 8, 33) for z in (-0.5, 0, 0.5)])
    mesh = write("strip.obj", shapes.obj(strip, [[k, k + 1, k + 4, k + 3] for k in range(95) if k % 3 < 2]))

    def table(*angles):
        rows = ["frame,name,parent,x,y,z,to_x,to_y,to_z"]
        for frame, angle in enumerate(angles):
            for name, parent, (x, _, _), (to_x, to_z, _) in zip(
                "abc", ["", *"ab"], shapes.ARM_JOINTS, bent(angle), strict=True
            ):
                rows.append(f"{frame},{name},{parent},{x},2,0,{to_x},2,{to_z}")
        return write("table.csv", "\n".join(rows))

    vbc("train", "--mesh", mesh, "--skeleton", table(0), "-o", "m.vbc")
    vbc("learn", "m.vbc", mesh, "--pins", table(*range(-60, 61, 8)), "-o", "learned.vbc")
    vbc("bind", "learned.vbc", mesh, "-o", "m.vbb")
    vbc("pose", "m.vbc", mesh, "--pins", table(41), "-o", "solved.obj")
    vbc("deform", "m.vbc", mesh, "solved.obj", "-o", "solved.npy")
    assert np.abs(played("m.vbb", mesh, "--pins", "table.csv")[0] - np.load("solved.npy")).max() < 0.03


def test_a_rigged_file_plays_its_own_clips():
    guard = EXAMPLES / "guard.glb"
    vbc("train", "--mesh", guard, "-o", "m.vbc")
    vbc("learn", "m.vbc", guard, "-o", "learned.vbc")
    vbc("bind", "learned.vbc", guard, "--compact", "-o", "m.vbb")
    facts = json.loads(vbc("info", "m.vbb", "--json").stdout)
    assert facts["joints"] == 15 and facts["clips"] == [{"name": name, "seconds": 1} for name in ("Walk", "Wave")]
    body = play(guard, 3)
    assert np.abs(played("m.vbb", guard, "--clip", "Walk", "--frames", 5)[1, : len(body)] - body).max() < 0.05
    assert "'Walk', 'Wave'" in refused("pose", "m.vbb", "--clip", "Run", "-o", "c.obj")


@pytest.mark.parametrize("tolerance", [0.02, 0.003])
def test_a_cache_is_baked_within_the_tolerance_and_keeps_its_rate(arm, tolerance):
    frames = np.array([muscled(angle) for angle in np.linspace(0, 90, 7)])
    cache = write(
        "flex.mdd",
        np.array([7, len(REST)], ">i4").tobytes() + np.r_[np.arange(7) / 30, frames.ravel()].astype(">f4").tobytes(),
    )
    printed = vbc("bake", arm.mesh, cache, "--tolerance", tolerance, "-o", "m.vbb").stderr
    worst = np.linalg.norm(played("m.vbb", arm.mesh, "--clip", "flex") - frames, axis=2).max() / 8
    assert worst <= tolerance and float(printed.split("at most ")[1].split()[0]) == pytest.approx(worst, rel=0.06)
    assert json.loads(vbc("info", "m.vbb", "--json").stdout)["clips"][0]["seconds"] == pytest.approx(0.2)
    vbc("bake", arm.mesh, cache, "--tolerance", tolerance, "-o", "m.glb")
    assert max(np.linalg.norm(play("m.glb", key) - frames[key], axis=1).max() for key in range(7)) / 8 <= tolerance
    glb = scenes.Glb("m.glb")
    assert glb.values(glb.json["animations"][0]["samplers"][0]["input"]).max() == pytest.approx(0.2)


def test_fewer_influences_make_a_smaller_binding_that_still_turns_as_a_whole(dino):
    mesh, turn = EXAMPLES / "dino.obj", [[0, 1, 0], [-1, 0, 0], [0, 0, 1]]
    sizes = []
    for flags, most in ((["--compact"], 1e-3), (["--tolerance", 0.01], 2e-3), (["--influences", 12], 0.05)):
        vbc("bind", dino, mesh, *flags, "-o", "m.vbb")
        vbc("cage", "m.vbb", "-o", "rest.obj")
        np.save("turned.npy", shapes.read_obj(Path("rest.obj")) @ turn)
        vbc("deform", "m.vbb", mesh, "turned.npy", "-o", "out.npy")
        assert np.abs(np.load("out.npy") - shapes.read_obj(mesh) @ turn).max() < most
        sizes.append(Path("m.vbb").stat().st_size)
    assert sizes[0] > 1.1 * sizes[1] and sizes[0] > 1.1 * sizes[2]


@pytest.mark.parametrize(("name", "clip"), [("rig_1_learned", "Walk"), ("rig_1_baked", "flex")])
def test_a_stored_rig_still_plays(name, clip):
    vbc("pose", FIXTURES / f"{name}.vbb", "--clip", clip, "--frames", 4, "-o", "cage.npy")
    assert np.abs(np.load("cage_0001.npy") - np.loadtxt(FIXTURES / f"{name}_cage.csv", delimiter=",")).max() < 1e-5


def test_a_stored_character_still_gives_its_weights():
    expected = np.loadtxt(FIXTURES / "format_3_character_weights.csv", delimiter=",")
    assert (
        np.abs(
            weights(FIXTURES / "format_3_character.vbc", [[0.1, 0.1, 0], [-0.1, 0.1, 0], [0.3, 1.3, 0]]) - expected
        ).max()
        < 1e-5
    )
