"""Quality on real cages, by the independent judge in ../shared, where that folder exists."""

import json
import subprocess
import sys

import numpy as np
import pytest
from conftest import PROGRAM, ROOT, refused, vbc, weights

SHARED = ROOT.parent / "shared"
pytestmark = pytest.mark.skipif(not (SHARED / "judge").is_dir(), reason="needs the real cages in ../shared")


def judged(cage, *flags):
    vbc("train", cage, "-o", "m.vbc")
    judge = [sys.executable, SHARED / "judge/judge.py", PROGRAM, "m.vbc", cage, *flags]
    figures = json.loads(subprocess.run(judge, capture_output=True, check=True).stdout)
    assert figures["min_weight"] >= 0 and figures["largest_jump"] <= 1e-3
    assert max(value for key, value in figures.items() if key.endswith("_error")) <= 1e-5
    return figures


@pytest.mark.parametrize(("name", "optimum"), [("woody", 1.768), ("gecko", 2.092)])
def test_in_2d_the_energy_is_near_the_convex_optimum(name, optimum):
    figures = judged(SHARED / f"data/2d/{name}_cage.obj")
    assert figures["wtv_whole"] <= 1.02 * optimum and figures["support"] <= 10


LIMITS = {"wtv_whole": 1.05, "support": 0.6, "mesh_support": 0.6, "crease_mean": 1, "crease_p99": 1, "arap": 1}


@pytest.mark.parametrize(
    ("name", "harmonic"),
    [("hydrant", (2.761, 35.0, 38.1, 0.979, 11.6, 0.0536)), ("ogre", (4.286, 38.2, 24.8, 0.938, 8.1, 0.0510))],
)
def test_in_3d_the_weights_are_as_smooth_as_harmonic_ones_and_more_local(name, harmonic):
    cage, mesh, pose = (SHARED / f"data/3d/{name}{part}.obj" for part in ("_cage", "", "_pose"))
    figures = judged(cage, "--mesh", mesh, "--pose", pose)
    for (figure, share), peer in zip(LIMITS.items(), harmonic, strict=True):
        assert figures[figure] <= share * peer, figure
    assert figures["crease_mean_whole_mesh"] <= 1.1 * figures["crease_mean"]


def test_users_cases():
    cases = [sys.executable, SHARED / "cases/cases.py", PROGRAM, "outside_weights", "mirrored_quads"]
    run = subprocess.run(cases, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout


def test_the_papers_pruning_gives_its_published_counts():
    vbc("train", SHARED / "data/2d/woody_cage.obj", "-o", "m.vbc", "--preset", "paper", "--steps", 0)
    info = json.loads(vbc("info", "m.vbc", "--json").stdout)
    assert abs(info["interior_simplices"] - 738) <= 4 and abs(info["used_simplices"] - 403) <= 4


def test_files_as_users_bring_them():
    results = []
    for path in (SHARED / "files/same").iterdir():
        vbc("train", path, "-o", "m.vbc", "--steps", 10, "--device", "cpu")
        results.append(weights("m.vbc", [[0.5, 0.5, 0.5], [1.5, 0.3, 0.8]], "--device", "cpu"))
        assert np.abs(results[-1] - results[0]).max() < 1e-3, path
    for path in (SHARED / "files/works").iterdir():
        vbc("train", path, "-o", "m.vbc", "--steps", 10)
        figures = json.loads(vbc("compare", "m.vbc", "--samples", 100, "--json").stdout)["vbc"]
        assert figures["min_weight"] >= 0 and figures["reproduction_error"] < 1e-5, path
    for path in (SHARED / "files/broken").iterdir():
        assert path.name in refused("train", path, "-o", "broken.vbc")
