import json
import os
import pty
import resource
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import shapes
from conftest import EXAMPLES, PROGRAM, ROOT, refused, vbc, weights, write

COMMANDS = ["train", "info", "weights", "bind", "deform", "arap", "fit", "animate", "paint", "warp", "view", "compare"]
SMALL = '{"optimizer": {"batch_size": 20}, "nodes": {"spacing": 1, "fewest": 100}}'


def tensors(path):
    data = Path(path).read_bytes()
    return data[8 + int.from_bytes(data[:8], "little") :]


def test_every_command_has_help_and_refuses_wrong_calls():
    assert "cpu: " in vbc("--version").stdout
    for command in COMMANDS:
        assert "--threads" in vbc(command, "--help").stdout
        assert "Usage" in refused(command, status=2)
        assert "nonsense" in refused(command, "a", "--nonsense", status=2)
    assert "no command" in refused("trian", status=2)
    assert "-o is missing" in refused("train", "prism.obj", status=2)
    assert "input too" in refused("train", "prism.obj", "-o", "./prism.obj", status=2)
    for flag, value in (("--steps", "-1"), ("--steps", "many"), ("--energy", "nice"), ("--device", "tpu")):
        assert flag in refused("train", "prism.obj", "-o", "m.vbc", flag, value, status=2)


def test_cuda_without_a_gpu_gives_the_reason():
    if "cuda: unavailable" not in vbc("--version").stdout:
        pytest.skip("this machine has a GPU")
    assert "cannot use CUDA: " in refused("train", "prism.obj", "-o", "m.vbc", "--device", "cuda")


def test_training_logs_plain_lines_and_info_describes_the_model():
    config = write("c.json", '// tuned\n{"network": {"width": 48}, "optimizer.batch_size": 20}'.encode("utf-16"))
    run = vbc(
        "train", "prism.obj", "-o", "m.vbc", "--steps", 30, "--config", config, "--energy", "tv", "--log", "l.csv"
    )
    assert "step 30/30" in run.stderr and "\x1b" not in run.stderr and run.stdout == ""
    assert np.loadtxt("l.csv", delimiter=",", skiprows=1)[:, 0].tolist() == [10, 20, 30]
    info = json.loads(vbc("info", "m.vbc", "--json").stdout)
    assert [info[key] for key in ("format_version", "dimension", "cage_vertices", "energy", "steps")] == [
        2,
        3,
        12,
        "tv",
        30,
    ]
    assert info["settings"]["network"]["width"] == 48
    assert vbc("train", "prism.obj", "-o", "m.vbc", "--steps", 0, "--quiet").stderr == ""


def test_a_terminal_gets_a_bar():
    ours, theirs = pty.openpty()
    subprocess.run([PROGRAM, "train", "prism.obj", "-o", "m.vbc", "--steps", "20"], stderr=theirs, check=True)
    assert b"\r[" + b"#" * 24 + b"] step 20/20  loss " in os.read(ours, 10000)


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ('{"optimizer": {"learning_rte": 1}}', "did you mean 'optimizer.learning_rate'"),
        ('{"width": 64}', "did you mean 'network.width'"),
        ('{"network": {"width": "wide"}}', "must be a number"),
        ('{"network": {"activation": "relu"}}', "softplus"),
        ('{"optimizer": {"steps": 1.5}}', "whole number"),
        ('{"optimizer": ', "invalid JSON"),
    ],
)
def test_a_bad_config_is_explained(config, message):
    error = refused("train", "prism.obj", "-o", "m.vbc", "--config", write("c.json", config))
    assert "c.json" in error and message in error


def test_weights_are_the_same_in_each_format(prism):
    dense = weights(prism, shapes.POINTS)
    assert np.abs(dense @ shapes.VERTICES - shapes.POINTS).max() < 1e-5
    for name in ("w.csv", "w.mtx"):
        vbc("weights", prism, "points.npy", "-o", name)
    assert np.allclose(np.loadtxt("w.csv", delimiter=","), dense, atol=1e-7)
    assert np.allclose(scipy.io.mmread("w.mtx").toarray(), dense, atol=1e-7)


def test_points_outside_are_counted_or_refused(prism):
    points = write("p.csv", "0.5,0.5,0.5\n0.5,0.5,2\n1,0.5,1\n")
    assert "1 of 3 points lies outside the cage, by up to 0.5" in vbc("weights", prism, points, "-o", "w.npy").stderr
    assert "p.csv" in refused("weights", prism, points, "-o", "x.npy", "--outside", "error")
    assert "p.csv" in refused("deform", prism, points, "prism.obj", "-o", "x.csv", "--outside", "error")


def test_a_pose_with_another_vertex_count_is_refused(prism):
    pose = write("pose.obj", shapes.rows(shapes.VERTICES[:-1], "v "))
    for command, output in (("deform", "o.obj"), ("arap", "o.vbc"), ("animate", "o.glb")):
        assert "pose.obj: the posed cage has 11 vertices" in refused(command, prism, "prism.obj", pose, "-o", output)
    assert "pose.obj: the target has 11" in refused("fit", prism, "prism.obj", pose, "-o", "m", "--cage-out", "c.obj")


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_stopped_run_keeps_the_old_model_and_resumes_to_the_same_end(stop):
    call = ["train", EXAMPLES / "imp_cage.obj", "--steps", 8000, "--device", "cpu", "--config", write("c.json", SMALL)]
    vbc(*call, "-o", "whole.vbc")
    write("m.vbc", "the old model")
    interval = ["--checkpoint-every", 0] * (stop == signal.SIGKILL)
    with subprocess.Popen([PROGRAM, *map(str, call + interval), "-o", "m.vbc"], stderr=subprocess.PIPE) as run:
        next(line for line in run.stderr if line.startswith(b"step"))
        while interval and not Path("m.vbc.checkpoint").exists():
            time.sleep(0.001)
        run.send_signal(stop)
        assert run.wait() != 0
    assert Path("m.vbc").read_text() == "the old model"
    assert "another cage" in refused("train", "prism.obj", "-o", "m.vbc", "--resume", "m.vbc.checkpoint")
    assert "other settings" in refused(*call, "-o", "m.vbc", "--resume", "m.vbc.checkpoint", "--seed", 5)
    assert "other settings" in refused(*call, "-o", "m.vbc", "--resume", "m.vbc.checkpoint", "--preset", "paper")
    vbc(*call, "-o", "m.vbc", "--resume", "m.vbc.checkpoint")
    assert tensors("m.vbc") == tensors("whole.vbc")
    assert not Path("m.vbc.checkpoint").exists()


def test_a_failed_write_leaves_the_old_output_and_is_found_early():
    assert "folder does not exist" in refused("train", "prism.obj", "-o", "absent/m.vbc", "--steps", 10**8)
    write("m.vbc", "the old model")

    def little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))

    assert "m.vbc: cannot write" in refused("train", "prism.obj", "-o", "m.vbc", "--steps", 0, preexec_fn=little_room)
    assert Path("m.vbc").read_text() == "the old model"


@pytest.mark.parametrize("version", [1, 2, 3])
def test_each_format_version_still_gives_its_weights(version):
    expected = np.loadtxt(ROOT / f"tests/fixtures/format_{version}_weights.csv", delimiter=",")
    assert np.abs(weights(ROOT / f"tests/fixtures/format_{version}.vbc", shapes.POINTS) - expected).max() < 1e-5


@pytest.mark.parametrize("version", [1, 2])
def test_a_released_checkpoint_resumes_with_its_own_settings(version):
    checkpoint = ROOT / f"tests/fixtures/format_{version}_checkpoint.vbc"
    vbc("train", "prism.obj", "-o", "m.vbc", "--preset", "fast", "--resume", checkpoint)
    before, after = (json.loads(vbc("info", model, "--json").stdout) for model in (checkpoint, "m.vbc"))
    assert after["settings"] == before["settings"] and after["format_version"] == version
    assert before["steps"] < after["steps"] == after["settings"]["optimizer"]["steps"]


@pytest.mark.parametrize(
    "config",
    [
        {"network.simplex_outputs": False},
        {"encoding.coarsest": 100},
        {"encoding.finest": 4},
        {"evaluation.smoothing": 0},
    ],
)
def test_a_config_that_a_release_took_still_trains(config):
    vbc("train", "prism.obj", "-o", "m.vbc", "--steps", 10, "--config", write("c.json", json.dumps(config)))
    assert np.abs(weights("m.vbc", shapes.POINTS) @ shapes.VERTICES - shapes.POINTS).max() < 1e-4


def test_a_cut_altered_or_newer_model_is_refused_by_name(prism):
    data = prism.read_bytes()
    for damaged, cause in (
        (data[:40], "cut short"),
        (data[:-1], "cut short"),
        (data[:-1] + bytes([data[-1] ^ 1]), "checksum"),
        (data.replace(b'\\"smoothing\\":1.0', b'\\"smoothing\\":0.5'), "checksum"),
        (data.replace(b'"format_version":"2"', b'"format_version":"4"'), "newer vbc"),
        (shapes.obj(), "not a vbc model"),
    ):
        error = refused("info", write("bad.vbc", damaged))
        assert "bad.vbc" in error and cause in error


def test_arap_and_fit_write_models_and_poses(imp):
    mesh, wave, jump = (EXAMPLES / f"imp{name}.obj" for name in ("", "_wave", "_jump"))
    original = imp.read_bytes()
    for files in ([mesh, wave, jump], [wave, "--volume"]):
        words = vbc("arap", imp, *files, "-o", "rigid.vbc", "--steps", 30).stdout.split()
        assert float(words[4]) < float(words[2])
    for name, pose in (("a.obj", wave), ("b.obj", jump)):
        vbc("deform", imp, mesh, pose, "-o", name)
    vbc(
        "fit", imp, mesh, "a.obj", "b.obj", "-o", "fit.vbc", "--cage-out", "cage.obj", "--errors", "e.csv", "--steps", 5
    )
    assert np.loadtxt("e.csv", delimiter=",").max() < 0.1
    assert np.abs(shapes.read_obj(Path("cage_0001.obj")) - shapes.read_obj(jump)).max() < 0.5
    target = shapes.read_obj(Path("a.obj"))
    marks = write("marks.csv", "vertex,x,y,z\n" + shapes.rows(np.c_[range(len(target)), target][::9], separator=","))
    vbc("fit", imp, mesh, marks, "--landmarks", "--cage-only", "--cage-out", "cage.obj")
    assert np.abs(shapes.read_obj(Path("cage.obj")) - shapes.read_obj(wave)).max() < 1
    assert imp.read_bytes() == original


def test_compare_measures_three_methods(imp):
    flags = ["--mesh", EXAMPLES / "imp.obj", "--pose", EXAMPLES / "imp_wave.obj", "--samples", 300]
    figures = json.loads(vbc("compare", imp, *flags, "--json").stdout)
    assert figures["vbc"]["support"] < figures["harmonic"]["support"] < figures["mean_value"]["support"]
    assert figures["mean_value"]["min_weight"] < 0 == figures["vbc"]["min_weight"]
    assert figures["vbc"]["wtv_whole"] < figures["harmonic"]["wtv_whole"] < figures["mean_value"]["wtv_whole"]
    assert figures["vbc"]["mesh_support"] < figures["harmonic"]["mesh_support"]
    assert all(0 < method["arap"] < 1 for method in figures.values())
