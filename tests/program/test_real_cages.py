"""Quality on real cages, by the independent judge in ../shared, where that folder exists."""

import json
import subprocess
import sys

import numpy as np
import pytest
from conftest import PROGRAM, ROOT, refused, vbc, weights

SHARED = ROOT.parent / "shared"
pytestmark = pytest.mark.skipif(not (SHARED / "judge").is_dir(), reason="needs the real cages in ../shared")


@pytest.mark.parametrize(
    ("name", "wtv", "support"),
    [("2d/woody", 1.76, 10), ("2d/gecko", 2.04, 10), ("3d/hydrant", 2.5, 20), ("3d/ogre", 4.09, 25)],
)
def test_default_settings_reach_their_figures(name, wtv, support):
    cage, mesh, pose = (SHARED / f"data/{name}{part}.obj" for part in ("_cage", "", "_pose"))
    in_space = mesh.exists()
    vbc("train", cage, "-o", "m.vbc", *["--mesh", mesh] * in_space)
    judge = [
        sys.executable,
        SHARED / "judge/judge.py",
        PROGRAM,
        "m.vbc",
        cage,
        *["--mesh", mesh, "--pose", pose] * in_space,
    ]
    figures = json.loads(subprocess.run(judge, capture_output=True, check=True).stdout)
    assert figures["wtv"] <= wtv and figures["support"] <= support
    assert figures["min_weight"] >= 0 and figures["largest_jump"] <= 1e-3
    assert max(value for key, value in figures.items() if key.endswith("_error")) <= 1e-5
    if in_space:
        assert figures["crease_mean"] <= 1.25
        assert figures["crease_mean_whole_mesh"] <= 1.1 * figures["crease_mean"]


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
