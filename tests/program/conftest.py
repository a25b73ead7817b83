"""These tests run the program that VBC_PROGRAM names, as a user would."""

import os
import subprocess
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import shapes

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples/shapes"
PROGRAM = os.environ.get("VBC_PROGRAM", str(ROOT / "build/vbc"))


def vbc(*words, status=0, **options):
    run = subprocess.run([PROGRAM, *map(str, words)], capture_output=True, text=True, errors="replace", **options)
    assert run.returncode == status, run.stderr
    return run


def refused(*words, status=1, **options):
    """The message of a call that must fail and leave no file behind."""
    before = set(Path.cwd().iterdir())
    message = vbc(*words, status=status, **options).stderr
    assert set(Path.cwd().iterdir()) == before
    return message


def weights(model, points, *flags):
    np.save("points.npy", points)
    vbc("weights", model, "points.npy", "-o", "weights.npy", *flags)
    return np.load("weights.npy")


def write(name, content):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return name


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("prism.obj", shapes.obj())


def trained(factory, cage):
    model = factory.mktemp("model") / "model.vbc"
    vbc("train", cage, "-o", model, "--steps", 20)
    return model


@pytest.fixture(scope="session")
def prism(tmp_path_factory):
    return trained(tmp_path_factory, write(tmp_path_factory.mktemp("cage") / "prism.obj", shapes.obj()))


@pytest.fixture(scope="session")
def imp(tmp_path_factory):
    return trained(tmp_path_factory, EXAMPLES / "imp_cage.obj")


@pytest.fixture(scope="session")
def dino(tmp_path_factory):
    return trained(tmp_path_factory, EXAMPLES / "dino_cage.obj")


@pytest.fixture(scope="session")
def arm(tmp_path_factory):
    """A tube, its three joints, and a model whose cage was made for them."""
    folder = tmp_path_factory.mktemp("arm")
    mesh, joints = write(folder / "arm.obj", shapes.obj(*shapes.tube())), write(folder / "arm.csv", shapes.arm_table())
    vbc("train", "--mesh", mesh, "--skeleton", joints, "--vertices", 60, "--preset", "draft", "-o", folder / "arm.vbc")
    return SimpleNamespace(mesh=mesh, joints=joints, model=folder / "arm.vbc")
