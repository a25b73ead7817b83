"""The whole program against the CPU: on an emulated GPU, and on a real one if there is any. Also the bundle for one."""

import json
import os
import shutil
import subprocess
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import shapes
from conftest import PROGRAM, ROOT, vbc, write

EMULATED = Path(PROGRAM).parent / "tests/vbc_emulated"
pytestmark = pytest.mark.skipif(not EMULATED.exists(), reason="only Linux builds vbc_emulated")
OUTLINE = np.array([[0, 0, 0], [3, 0, 0], [3, 1, 0], [1, 1, 0], [1, 2.5, 0], [0, 2, 0]], float)


def has_gpu():
    return "cuda: unavailable" not in vbc("--version").stdout


def on_gpu(*words, device="cuda", program=EMULATED):
    """The names of the stages that ran on the GPU."""
    command = [program, *map(str, words), "--device", device, "--profile", "profile.json"]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return {row["stage"] for row in json.loads(Path("profile.json").read_text())["stages"] if row["device"] == "cuda"}


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("program", [EMULATED, PROGRAM], ids=["emulation", "gpu"])
def test_the_job_agrees_from_the_cage_to_the_frame(dimension, program):
    if program == PROGRAM and not has_gpu():
        pytest.skip("no GPU")
    corners = OUTLINE if dimension == 2 else shapes.VERTICES
    cage = write("flat.obj", shapes.rows(OUTLINE, "v ") + "f 1 2 3 4 5 6\n") if dimension == 2 else "prism.obj"
    flat = [1, 1, dimension - 2]
    points = np.random.default_rng(0).uniform(-0.05, 0.95, (150, 3)) * flat
    faces = "".join(f"f {k}//{k} {k + 1}//{k + 1} {k + 2}//{k + 2}\n" for k in range(1, 149))
    mesh = write("mesh.obj", shapes.rows(points, "v ") + "vn 0.6 0.8 0\n" * 150 + faces)
    pose = write("pose.obj", shapes.rows(corners + 0.2 * np.sin(2 * corners[:, [1, 0, 2]]) * flat, "v "))
    pins = [[*(rest * flat), *((rest + move) * flat)] for rest, move in zip(points[:3], 0.1 * np.eye(3), strict=True)]
    write("pins.csv", "x,y,z,to_x,to_y,to_z\n" + "".join(",".join(map(str, row)) + "\n" for row in pins))
    write("small.json", '{"nodes": {"fewest": 150, "spacing": 1}, "optimizer": {"epsilon": 1e-3}}')

    def job(run, name):
        return [
            run("train", cage, "--config", "small.json", "--steps", 3, "-o", f"{name}.vbc"),
            run("bind", f"{name}.vbc", mesh, "--gradients", "-o", f"{name}.vbb"),
            run("deform", f"{name}.vbb", mesh, pose, "-o", f"{name}.obj"),
            run("pose", f"{name}.vbc", "--pins", "pins.csv", "-o", f"{name}_cage.obj"),
        ]

    job(vbc, "cpu")
    training, binding, deforming, posing = job(partial(on_gpu, program=program), "gpu")
    assert {"linking the nodes", "training steps"} <= training and {"weighing the nodes", "binding points"} <= binding
    assert {"placing nodes", "choosing simplices"} <= training
    assert "deforming" in deforming and any("round" in stage for stage in posing)
    for suffix, kind, tolerance in ((".obj", "v ", 1e-4), (".obj", "vn", 2e-3), ("_cage.obj", "v ", 2e-3)):
        cpu, gpu = (
            np.loadtxt([line[2:] for line in Path(name + suffix).read_text().splitlines() if line.startswith(kind)])
            for name in ("cpu", "gpu")
        )
        assert np.abs(cpu - gpu).max() < tolerance, (suffix, kind)


def test_auto_keeps_a_small_job_on_the_cpu():
    assert not on_gpu("train", "prism.obj", "-o", "m.vbc", "--steps", 2, device="auto")


def test_a_bundle_passes_on_the_emulator_and_fails_without_a_gpu():
    build = os.environ | {"VBC_BUILD": str(Path(PROGRAM).parent)}
    subprocess.run([ROOT / "tools/gpu.sh", "pack", "my bundle"], env=build, check=True)
    # A small cage, since the emulator is slow.
    for suffix, scale in (("_cage", 1), ("", 0.9), ("_pose", 1.5)):
        write(f"my bundle/data/dino{suffix}.obj", shapes.rows(0.5 + scale * (OUTLINE - 0.5), "v ") + "f 1 2 3 4 5 6\n")
    write("my bundle/data/dino_pins.csv", "x,y,to_x,to_y\n0.5,0.5,0.5,0.5\n2.5,0.5,2.5,0.8\n")

    def run(*steps, **variables):
        shutil.rmtree("results", ignore_errors=True)
        own = {"PATH": os.environ["PATH"], "VBC_SHAPE": "dino", "VBC_TESTS": "*Playing*"} | variables
        status = subprocess.run(["my bundle/run.sh", "results", *steps], env=own).returncode
        assert len(list(Path("results").iterdir())) <= 8
        return status, Path("results/summary.txt").read_text()

    status, summary = run(VBC_EMULATE="1")
    assert status == 0 and summary.count(": passed") == 3 and summary.count("off the CPU") == 3, summary
    status, summary = run("job", "tests", VBC_EMULATE="1", VBC_FAULT_AT="5")
    assert status == 1 and "job: FAILED" in summary and "tests: passed" in summary, summary
    if not has_gpu():
        status, summary = run("doctor", "tests", "job")
        assert status == 1 and summary.count(": FAILED") == 3 and "SKIPPED" in summary, summary
