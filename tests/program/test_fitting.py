"""`vbc fit` on caches, and on frames that are not the mesh's."""

import re
from pathlib import Path

import numpy as np
import pytest
import shapes
from conftest import EXAMPLES, refused, vbc, write

MESH = EXAMPLES / "dino.obj"
REST = shapes.read_obj(MESH)
SIZE = np.ptp(REST, axis=0).max()
FRAMES = np.float32([REST + 0.02 * SIZE * np.sin(9 * REST[:, ::-1] / SIZE + phase) for phase in range(3)])
KINDS = ["npy", "pc2", "mdd"]


def fit(model, *targets):
    return "fit", model, MESH, *targets, "-o", "fitted.vbc", "--cage-out", "pose.npy", "--steps", 20


@pytest.mark.parametrize("kind", KINDS)
def test_a_cache_is_followed_as_closely_as_the_report_says(dino, kind):
    report = vbc(*fit(dino, write(f"run.{kind}", shapes.cache(FRAMES, kind)))).stdout
    errors = []
    for number, frame in enumerate(FRAMES):
        vbc("deform", "fitted.vbc", MESH, f"pose_{number:04}.npy", "-o", "out.npy")
        errors.append(np.linalg.norm(np.load("out.npy") - frame, axis=1))
    for name, value in (("root mean square", np.sqrt(np.square(errors).mean())), ("worst", np.max(errors))):
        own, share = map(float, re.search(name + r" error: (\S+), or (\S+)%", report).groups())
        assert own == pytest.approx(value, rel=0.01) and share == pytest.approx(100 * value / SIZE, rel=0.1)
    cage_alone, both = map(float, re.findall(r"after fitting [^:]*: (\S+)", report))
    assert both < 0.7 * cage_alone


@pytest.mark.parametrize("kind", KINDS)
def test_a_bad_cache_is_refused_with_its_name_and_frame(dino, kind):
    spoilt = FRAMES.copy()
    spoilt[1, 5, 2] = np.nan
    for data, cause in (
        (shapes.cache(FRAMES, kind)[:-1], "cut short in frame 3 of 3"),
        (shapes.cache(spoilt, kind), "frame 2, vertex 6"),
        (shapes.cache(FRAMES[:, 1:], kind), f"{len(REST) - 1} vertices"),
    ):
        error = refused(*fit(dino, write(f"bad.{kind}", data)))
        assert f"bad.{kind}" in error and cause in error
    assert not Path("fitted.vbc").exists()


def test_a_renumbered_target_is_refused(dino):
    order = np.random.default_rng(0).permutation(len(REST))
    faces = [line.split()[1:] for line in MESH.read_text().splitlines() if line.startswith("f ")]
    renumbered = [np.argsort(order)[[int(word.split("/")[0]) - 1 for word in face]] for face in faces]
    assert "another order" in refused(*fit(dino, write("target.obj", shapes.obj(FRAMES[0][order], renumbered))))
