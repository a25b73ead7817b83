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

pytestmark = pytest.mark.skipif(not shutil.which("em++"), reason="Emscripten is not installed")

IN_NODE = """
const [folder, pose] = process.argv.slice(1), Binding = require(folder + "/binding.js");
require(folder + "/vbc_player.js")().then(vbc => {
  const bytes = require("fs").readFileSync(folder + "/dino.vbb");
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


def posed(page, pose):
    vbc("deform", page / "dino.vbb", EXAMPLES / "dino.obj", EXAMPLES / pose, "-o", "posed.npy")
    return np.load("posed.npy").ravel()


def test_node_plays_as_the_program_does_and_refuses_half_a_binding(page):
    pose = json.dumps(shapes.read_obj(EXAMPLES / "dino_walk.obj").ravel().tolist())
    result = json.loads(subprocess.run(["node", "-e", IN_NODE, page, pose], check=True, capture_output=True).stdout)
    assert np.abs(result["positions"] - posed(page, "dino_walk.obj")).max() < 1e-5
    assert "damaged" in result["refusal"]
    assert (page / "vbc_player.js").stat().st_size < 150_000


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_three_js_draws_each_pose(page):
    pictures = []
    with Browser("chromium", page / "index.html") as browser:
        for share, pose in enumerate(("dino_walk.obj", "dino_graze.obj")):
            positions, picture = browser.run(
                f"ready.then(draw => (draw({share}), [[...geometry.attributes.position.array],"
                "renderer.domElement.toDataURL()]))"
            )
            assert np.abs(positions - posed(page, pose)).max() < 1e-5
            pixels = np.asarray(Image.open(io.BytesIO(base64.b64decode(picture.split(",")[1]))), int)
            pictures.append(pixels[..., 1] > pixels[..., 0] + 10)
    assert 0.02 < pictures[0].mean() < 0.5 and (pictures[0] != pictures[1]).mean() > 0.01
