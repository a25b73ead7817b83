"""Signals and GPU faults in the middle of a command, and `vbc doctor`."""

import json
import os
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
import shapes
from conftest import EXAMPLES, PROGRAM, vbc, write

EMULATED = Path(PROGRAM).parent / "tests/vbc_emulated"


def interrupted(*words, after, by=signal.SIGINT, **options):
    """The messages of a call that gets a signal once it has printed `after`."""
    with subprocess.Popen([PROGRAM, *map(str, words)], stderr=subprocess.PIPE, text=True, **options) as process:
        try:
            assert any(after in line for line in process.stderr)
            process.send_signal(by)
            rest = process.stderr.read()
            assert process.wait() == 1, rest
        finally:
            process.kill()
    assert not list(Path.cwd().glob(".vbc-*"))
    return rest


def test_a_hangup_saves_a_checkpoint_and_the_resumed_log_keeps_its_rows():
    call = ["train", "prism.obj", "-o", "m.vbc", "--steps", 1500, "--log", "log.csv"]
    by_default = {"preexec_fn": lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL)}
    assert "--resume m.vbc.checkpoint" in interrupted(*call, after="step ", by=signal.SIGHUP, **by_default)
    earlier = Path("log.csv").read_text()
    write("log.csv", earlier + "1490,1,1\n")  # of steps past the checkpoint
    vbc(*call, "--resume", "m.vbc.checkpoint")
    assert Path("log.csv").read_text().startswith(earlier)
    steps = np.loadtxt("log.csv", delimiter=",", skiprows=1)[:, 0]
    assert (np.diff(steps) > 0).all() and set(range(10, 1501, 10)) <= set(steps)


@pytest.mark.parametrize("command", ["arap", "fit"])
def test_interrupted_tuning_keeps_its_work_and_says_where(command, imp):
    mesh, pose = EXAMPLES / "imp.obj", EXAMPLES / "imp_wave.obj"
    vertices = shapes.read_obj(mesh)
    np.save("target.npy", vertices + 0.01 * np.ptp(vertices) * np.sin(30 * vertices / np.ptp(vertices)))
    rest = [pose, "-o", "n.vbc"] if command == "arap" else ["target.npy", "-o", "n.vbc", "--cage-out", "c.obj"]
    write("n.vbc", "an earlier result")
    assert "work so far is in n.vbc.checkpoint" in interrupted(
        command, imp, mesh, *rest, "--steps", 10**6, after="step "
    )
    assert Path("n.vbc").read_text() == "an earlier result"
    vbc(command, "n.vbc.checkpoint", mesh, *rest, "--steps", 0)
    assert json.loads(vbc("info", "n.vbc", "--json").stdout)["energy"] == f"wtv+{command}"


def test_a_long_preparation_shows_its_phase_and_can_be_stopped():
    config = write("slow.json", '{"simplices": {"balance_passes": 100000, "min_share": 1e-12}}')
    assert "stopped" in interrupted(
        "train", EXAMPLES / "dino_cage.obj", "-o", "m.vbc", "--config", config, after="choosing simplices"
    )
    assert not list(Path.cwd().glob("m.vbc*"))


def test_work_that_makes_no_reports_is_shown_and_can_be_stopped(prism):
    os.mkfifo("never.obj")
    assert "stopped" in interrupted("bind", prism, "never.obj", "-o", "b.vbb", after="reading a file")


def test_doctor_checks_each_instruction_set_and_times_a_step():
    report = json.loads(vbc("doctor", "--json").stdout)
    sets = [backend for backend in report["backends"] if backend["name"].startswith("cpu")]
    assert report["passed"] and sets[0]["seconds_per_step"] > 0 and report["backends"][-1]["name"].startswith("cuda")
    for backend in sets[:-1]:
        assert len(backend["checks"]) > 10 and any(check["error"] > 0 for check in backend["checks"])
    assert "a training step takes" in vbc("doctor").stdout


@pytest.mark.skipif(not EMULATED.exists(), reason="needs the program with an emulated GPU")
def test_a_gpu_fault_under_device_cuda_leaves_its_cause_and_a_checkpoint():
    def emulated(fault_at, *words):
        environment = os.environ | {
            "VBC_FAULT_AT": str(fault_at),
            "ASAN_OPTIONS": "detect_stack_use_after_return=0:detect_leaks=0",
        }
        return subprocess.run([EMULATED, *map(str, words)], capture_output=True, text=True, env=environment)

    config = write("tiny.json", '{"nodes": {"spacing": 1, "fewest": 40, "most": 100}, "optimizer.batch_size": 16}')
    call = ["train", "prism.obj", "-o", "m.vbc", "--config", config, "--steps", 40]
    run = emulated(300, *call, "--device", "cuda:1")
    assert run.returncode == 1 and "until it is restarted; stopped at step 10; to continue" in run.stderr, run.stderr
    vbc(*call, "--resume", "m.vbc.checkpoint")

    run = emulated(
        300,
        "arap",
        "m.vbc",
        "prism.obj",
        write("pose.obj", shapes.obj(shapes.VERTICES**2)),
        "-o",
        "n.vbc",
        "--device",
        "cuda",
    )
    assert run.returncode == 1 and "until it is restarted; the work so far is in n.vbc.checkpoint" in run.stderr, (
        run.stderr
    )

    run = emulated(3, "doctor")
    assert run.returncode == 1 and "ok     deform" in run.stdout and "FAILED lookup" in run.stdout, run.stdout
