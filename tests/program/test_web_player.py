"""The player as WebAssembly, under Node and in three.js."""

import base64
import io
import json
import shutil
import subprocess

import numpy as np
import pytest
import shapes
from browser import Browser
from conftest import EXAMPLES, ROOT, vbc
from PIL import Image
from scipy.spatial.transform import Rotation

pytestmark = pytest.mark.skipif(not shutil.which("em++"), reason="Emscripten is not installed")

IN_NODE = """
const [folder, pose] = process.argv.slice(1), Binding = require(folder + "/binding.js");
require(folder + "/vbc_player.js")().then(vbc => {
  const bytes = require("fs").readFileSync(folder + "/guard.vbb");
  const positions = [...new Binding(vbc, bytes).play(JSON.parse(pose)).positions];
  try {
    new Binding(vbc, bytes.subarray(0, bytes.length >> 1));
  } catch (error) {
    console.log(JSON.stringify({positions, refusal: error.message}));
  }
});
"""


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    folder = tmp_path_factory.mktemp("three")
    subprocess.run([ROOT / "examples/three/make.sh", folder], check=True)
    return folder


def test_node_plays_as_the_program_does_and_refuses_half_a_binding(page):
    vbc("pose", page / "guard.vbb", "--clip", "Walk", "--frames", 1, "-o", "cage.npy")
    vbc("deform", page / "guard.vbb", EXAMPLES / "guard.glb", "cage.npy", "-o", "posed.npy")
    pose = json.dumps(np.load("cage.npy").ravel().tolist())
    result = json.loads(subprocess.run(["node", "-e", IN_NODE, page, pose], check=True, capture_output=True).stdout)
    assert np.abs(result["positions"] - np.load("posed.npy").ravel()).max() < 1e-5
    assert "damaged" in result["refusal"]
    assert (page / "vbc_player.js").stat().st_size < 150_000


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_three_js_draws_each_pose(page):
    pictures, poses = [], []
    with Browser("chromium", page / "index.html") as browser:
        for share in (0, 1):
            positions, picture = browser.run(
                f"ready.then(draw => (draw({share}), [[...geometry.attributes.position.array],"
                "renderer.domElement.toDataURL()]))"
            )
            poses.append(np.reshape(positions, (-1, 3)))
            pixels = np.asarray(Image.open(io.BytesIO(base64.b64decode(picture.split(",")[1]))), int)
            pictures.append(pixels[..., 1] > pixels[..., 0] + 10)
    assert 0.02 < pictures[0].mean() < 0.5 and (pictures[0] != pictures[1]).mean() > 0.01
    assert np.abs(poses[0] - shapes.read_obj(page / "guard.obj")).max() < 1e-5
    # The right boot has swung back about its hip, as one body.
    boots = [(pose[-196:-98] - [-0.11, 0.8, 0]) for pose in poses]
    assert np.abs(boots[0] @ Rotation.from_rotvec([0.6, 0, 0]).as_matrix().T - boots[1]).max() < 0.02
