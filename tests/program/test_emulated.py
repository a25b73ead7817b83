"""The whole program on an emulated GPU, whose threads run in shuffled order, against the CPU."""

import json
import subprocess
from pathlib import Path

import numpy as np
import pytest
import shapes
from conftest import PROGRAM, vbc, write

EMULATED = Path(PROGRAM).parent / "tests/vbc_emulated"
pytestmark = pytest.mark.skipif(not EMULATED.exists(), reason="only Linux builds vbc_emulated")
OUTLINE = np.array([[0, 0, 0], [3, 0, 0], [3, 1, 0], [1, 1, 0], [1, 2.5, 0], [0, 2, 0]], float)


def emulated(*words, device="cuda"):
    """The names of the stages that ran on the GPU."""
    command = [EMULATED, *map(str, words), "--device", device, "--profile", "profile.json"]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return {row["stage"] for row in json.loads(Path("profile.json").read_text())["stages"] if row["device"] == "cuda"}


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_job_agrees_from_the_cage_to_the_frame(dimension):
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
    training, binding, deforming, posing = job(emulated, "gpu")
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
    assert not emulated("train", "prism.obj", "-o", "m.vbc", "--steps", 2, device="auto")
