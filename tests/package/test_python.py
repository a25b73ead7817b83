"""The installed Python package. .ci/package.sh runs this outside the checkout."""

import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
import vbc

V = np.array([[0, 0], [3, 0], [3, 1], [1, 1], [1, 3], [0, 3]], float)
F = np.array([[k, (k + 1) % 6] for k in range(6)])
GRID = np.array([[x, y] for y in np.linspace(0.2, 0.8, 6) for x in np.linspace(0.2, 2.8, 20)])
TRIANGLES = np.array([[k, k + a, k + b] for k in range(99) if k % 20 < 19 for a, b in ((1, 21), (21, 20))])


@pytest.fixture(scope="module")
def model():
    return vbc.train(V, F, steps=50, settings={"network": {"width": np.int64(32)}})


def test_arrays_in_any_layout_give_what_the_program_gives(model, tmp_path):
    model.save(tmp_path / "m.vbc")
    np.save(tmp_path / "p.npy", GRID)
    subprocess.run(["vbc", "weights", "m.vbc", "p.npy", "-o", "w.npy"], cwd=tmp_path, check=True)
    weights = model.weights(np.asfortranarray(GRID))
    assert np.allclose(weights, np.load(tmp_path / "w.npy"), atol=1e-6)
    assert np.allclose(model.weights(GRID.tolist(), sparse=True).toarray(), weights, atol=1e-6)
    assert np.allclose(model.bind(GRID).deform(2 * V), 2 * GRID, atol=1e-5)
    for copy in (vbc.load(tmp_path / "m.vbc"), pickle.loads(pickle.dumps(model))):
        assert np.allclose(copy.weights(GRID), weights, atol=1e-6)
    assert model.info["steps"] == 50 and model.info["settings"]["network"]["width"] == 32


def test_a_saved_binding_deforms_without_its_model(tmp_path):
    binding = vbc.train(V, F, preset="draft").bind(GRID)
    binding.save(tmp_path / "b.vbb")
    for copy in (vbc.load_binding(tmp_path / "b.vbb", GRID), pickle.loads(pickle.dumps(binding))):
        assert np.array_equal(copy.deform(V**2), binding.deform(V**2))
    with pytest.raises(vbc.Error, match="another mesh"):
        vbc.load_binding(tmp_path / "b.vbb", GRID[::-1])


def test_arap_and_fit(model):
    pose = V + np.c_[0 * V[:, 0], 0.2 * V[:, 0] ** 2]
    for mesh in ((GRID, TRIANGLES), ()):
        result = vbc.arap(model, pose, *mesh, steps=30)
        assert result.energy_after < result.energy_before
    fitted = vbc.fit(model, model.bind(GRID).deform(pose), GRID, TRIANGLES, cage_only=True)
    assert fitted.final_error < 1e-3 and fitted.errors.shape == (len(GRID), 1)


def test_bad_input_raises_and_repairs_warn(model):
    for call in (
        lambda: vbc.train(V * np.nan, F),
        lambda: vbc.train(V, F + 1),
        lambda: vbc.train(V, F - 1),
        lambda: vbc.train(V, F * 0.5),
        lambda: vbc.train(V.ravel(), F),
        lambda: vbc.train(None, F),
        lambda: vbc.train(V, F, energy="nice"),
        lambda: vbc.train(V, F, settings={"widht": 3}),
        lambda: model.weights([[9, 9]], outside="error"),
        lambda: model.bind(GRID).deform(V[:5]),
        lambda: vbc.arap(model, V, GRID, TRIANGLES + 500),
        lambda: vbc.load(b"junk"),
        lambda: vbc.fine_tune(model, lambda step: step.query(GRID).backward(np.zeros(3))),
    ):
        with pytest.raises(vbc.Error):
            call()
    with pytest.warns(UserWarning, match="convex hull"):
        vbc.train(V, steps=0)
    with pytest.warns(UserWarning, match="outside"):
        model.bind([[9, 9]])


def test_an_energys_exception_comes_through_and_its_step_cannot_be_kept(model):
    kept = []
    with pytest.raises(ZeroDivisionError):
        vbc.fine_tune(model, lambda step: kept.append(step) or 1 / 0)
    with pytest.raises(vbc.Error, match="over"):
        kept[0].interior_points(1)


def test_progress_can_stop_training():
    assert vbc.train(V, F, progress=lambda step, steps, loss: step < 20).info["steps"] == 20


def test_another_thread_runs_during_training_and_ctrl_c_stops_it():
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        vbc.train(V, F, steps=10**8)
    signal.signal(signal.SIGINT, previous)


def test_cages_are_made_for_meshes_pictures_and_splats():
    outline = vbc.make_cage(GRID, TRIANGLES, vertices=8, clearance=0.02)
    assert len(outline[0]) <= 8
    assert vbc.train(*outline, steps=0).weights(GRID, outside="error").min() >= 0

    picture = np.zeros((20, 30, 4))
    picture[2:8, 5:25] = 1
    corners = vbc.make_outline(picture, vertices=4, clearance=0)[0]
    assert np.allclose([corners.min(0), corners.max(0)], [[5, 12], [25, 18]], atol=0.01)

    body = np.random.default_rng(0).random((500, 3))
    assert vbc.make_cage([*body, [9, 9, 9]], opacities=[0.9] * 500 + [0.01], vertices=8)[0].max() < 2
    with pytest.raises(vbc.Error, match="3 would do"):
        vbc.make_cage(GRID, vertices=2)


def test_handles_and_local_edits():
    lattice, edges = vbc.make_lattice(GRID, (3, 3))
    model = vbc.train(lattice, edges, handles=True, steps=0)
    assert model.weights(lattice[4:5])[0, 4] == pytest.approx(1, abs=1e-5)
    points = np.array([[1, 0.5], [lattice[:, 0].max() + 0.5, 0.5], [9, 0.5]])
    moved = model.bind(points, outside="keep", falloff=1).deform(lattice + [0, 1])
    assert np.allclose(moved - points, [[0, 1], [0, 0.5], [0, 0]], atol=1e-5)


def test_gradients_give_jacobians_and_turn_normals(model):
    binding, linear = model.bind(GRID, gradients=True), np.array([[0.5, -1], [2, 0.1]])
    assert np.allclose(np.einsum("kr,nkc->nrc", V, binding.gradients()), np.eye(2), atol=1e-4)
    assert np.allclose(binding.jacobians(V @ linear.T), linear, atol=1e-4)
    normals = GRID @ np.linalg.inv(linear)
    assert np.allclose(
        binding.turn(V @ linear.T, GRID)[0], normals / np.linalg.norm(normals, axis=1)[:, None], atol=1e-4
    )


def weights_of(model):
    return (model or vbc.train(V, F, steps=20, threads=3)).weights(GRID, threads=3)


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_child_processes_train_and_take_models(method, model):
    if method not in multiprocessing.get_all_start_methods():
        pytest.skip(f"this system has no {method}")
    expected = [weights_of(None), weights_of(model)]  # which starts this process's threads
    with multiprocessing.get_context(method).Pool(2) as pool:
        assert np.array_equal(pool.map_async(weights_of, [None, model]).get(120), expected)


def test_dask_binds_a_folder_and_reports_bad_assets(tmp_path):
    pytest.importorskip("distributed")
    corners = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]], float)
    for name, scale in (("small", 1), ("large", 5), ("point", 0)):
        vbc.write_mesh(tmp_path / f"{name}.obj", scale * corners, [[0, 2, 1], [0, 1, 3], [1, 2, 3], [0, 3, 2]])
    example = Path(__file__).parents[2] / "examples/python/bind_folder.py"
    run = subprocess.run([sys.executable, example, tmp_path, tmp_path / "out"], capture_output=True, text=True)
    assert run.returncode == 1 and "point: " in run.stderr, run.stderr
    for name, scale in (("small", 1), ("large", 5)):
        cage = vbc.read_mesh(tmp_path / f"out/{name}_cage.obj")[0]
        assert np.allclose(
            vbc.load_binding(tmp_path / f"out/{name}.vbb").deform(cage + 1), scale * corners + 1, atol=1e-4
        )


def test_results_say_whether_training_gained_anything(model):
    assert not vbc.arap(model, V, GRID, TRIANGLES, steps=5).improved
    assert vbc.arap(model, V + 0.2 * V**2, GRID, TRIANGLES, steps=30).improved
    assert not vbc.fit(model, 2 * GRID, GRID, TRIANGLES, steps=5).improved


def test_inbetweens_warps_and_comparisons(model):
    turned = V @ np.array([[0, 1], [-1, 0]])
    cages = vbc.inbetween(model, [V, turned], [0, 0.5, 1])
    assert np.allclose(cages[[0, 2]], [V, turned], atol=1e-6)
    assert np.linalg.norm(cages[1, 1] - cages[1, 0]) == pytest.approx(3, abs=1e-3)

    picture = np.random.default_rng(0).integers(0, 65536, (30, 30, 3), np.uint16)
    shifted = vbc.warp(model, picture, V + [0.5, 0], units="fit")
    assert shifted.dtype == np.uint16 and np.abs(shifted[22:28, 7:, :3] / 1.0 - picture[22:28, 2:-5]).max() < 700

    figures = vbc.compare(model, GRID, TRIANGLES, turned, samples=300)
    assert set(figures) == {"vbc", "mean_value", "harmonic", "green"} and figures["vbc"]["arap"] < 1e-6
    assert figures["vbc"]["wtv"] < figures["mean_value"]["wtv"]


def test_a_poser_meets_its_pins_and_names_those_outside(model):
    poser, pins = vbc.Poser(model, GRID, TRIANGLES), GRID[[0, 100, 119]]
    poser.set_pins(pins)
    targets = pins + [[0, 0], [0, 0], [-0.2, 0.7]]
    pose = poser.move(targets)
    assert np.abs(model.bind(pins).deform(pose) - targets).max() < 1e-3
    assert np.array_equal(poser.stiffen(pose, 0), pose)
    poser.set_pins([[9, 9], [1, 0.5]], names=["far", "near"])
    with pytest.warns(UserWarning, match="'far' lies outside"):
        poser.move([[9, 9], [1, 0.5]])
    with pytest.raises(vbc.Error, match="cycle"):
        poser.set_pins(pins, [1, 2, 0])


def test_moving_changes_no_digit_at_rest(model):
    assert np.array_equal(model.bind(GRID).move(GRID, V), GRID)


def test_a_baked_skin_plays_back_and_a_mesh_is_rigged_and_reshaped(tmp_path):
    examples = Path(__file__).parents[2] / "examples"
    mesh, baked, rigged = examples / "shapes/dino.obj", tmp_path / "baked.glb", tmp_path / "rigged.glb"
    lines = [line.split() for line in (examples / "shapes/dino_cage.obj").read_text().splitlines()]
    cage, quads = (np.float64([line[1:] for line in lines if line[0] == tag]) for tag in "vf")
    dino = vbc.train(cage, np.int32(quads) - 1, preset="draft")
    assert vbc.animate(dino, mesh, [cage, cage + [0, 1, 0]], baked, bones=2).largest < 1e-4
    first, last = vbc.sample_clip(baked, next(iter(vbc.list_clips(baked))), 2)
    assert np.allclose(last - first, [0, 1, 0], atol=1e-3)

    skeleton = vbc.read_skeleton(examples / "dino_joints.csv")
    assert vbc.skin(dino, mesh, skeleton, rigged).root_mean_square < 0.02
    vbc.deform_file(dino, rigged, 2 * cage, tmp_path / "large.glb")
    assert np.allclose(vbc.read_skeleton(tmp_path / "large.glb").joints, 2 * skeleton.joints, atol=1e-4)
    with pytest.raises(vbc.Error, match="is an input too"):
        vbc.deform_file(dino, rigged, cage, rigged)


def test_a_character_trains_from_its_file_and_its_bones_scale(tmp_path):
    guard = Path(__file__).parents[2] / "examples/shapes/guard.glb"
    model, skeleton, (rest, triangles) = vbc.train_character(guard), vbc.read_skeleton(guard), vbc.read_mesh(guard)
    poser = vbc.Poser(model, rest, triangles)
    poser.set_pins(*skeleton)
    sizes = [[1.5 if name.startswith(("hip", "knee")) else 1, 1] for name in skeleton.names]
    tall = model.bind(rest).deform(poser.move(skeleton.joints, sizes=sizes))
    assert np.ptp(tall[:, 1]) - np.ptp(rest[:, 1]) == pytest.approx(0.34, abs=0.03)
    with pytest.warns(UserWarning, match="own skin"):
        assert vbc.skin(model, guard, guard, tmp_path / "skinned.glb").root_mean_square < 0.02


def test_a_binding_keeps_at_most_its_influences(model):
    assert np.abs(model.bind(GRID, influences=4).deform(V**2) - model.bind(GRID).deform(V**2)).max() > 1e-3
    assert np.allclose(model.bind(GRID, tolerance=0.01).deform(2 * V), 2 * GRID, atol=1e-3)


def test_a_setting_without_effect_is_named():
    with pytest.warns(UserWarning, match="per_vertex"):
        vbc.train(V, F, steps=1, settings={"simplices": {"per_vertex": 10}})


def test_a_learned_rig_and_a_baked_clip_play():
    guard = Path(__file__).parents[2] / "examples/shapes/guard.glb"
    (rest, triangles), frames = vbc.read_mesh(guard), vbc.sample_clip(guard, "Wave", 12)
    model, poses = vbc.train_character(guard), vbc.sample_clip_joints(guard, "Wave", 12)
    learned = vbc.learn(model, rest, triangles, vbc.read_skeleton(guard), poses, frames)
    binding = learned.model.bind(rest)
    assert learned.held_out == 1 and np.abs(binding.deform(vbc.play_joints(binding, poses)[4]) - frames[4]).max() < 0.01
    binding = vbc.learn(model, guard).model.bind(rest)
    assert np.abs(binding.deform(vbc.play_clip(binding, "Wave", 12)[4]) - frames[4]).max() < 0.05
    baked = vbc.bake(rest, triangles, frames, tolerance=0.02)
    played = [baked.binding.deform(cage) for cage in vbc.play_clip(baked.binding)]
    assert np.linalg.norm(played - frames, axis=2).max() / np.ptp(rest, axis=0).max() == pytest.approx(
        baked.error.largest
    )
    assert baked.error.largest <= 0.02
