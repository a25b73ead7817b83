"""The posing page, in a real browser."""

import base64
import csv
import io
import shutil
import time
from pathlib import Path

import numpy as np
import pytest
import scenes
import shapes
from browser import Browser
from conftest import EXAMPLES, vbc, write
from PIL import Image
from player import play

pytestmark = pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium")


class Page(Browser):
    def __init__(self, *words, tool="cage"):
        self.warnings = vbc("view", *words, "-o", "page.html", "-q").stderr
        super().__init__("chromium", "page.html")
        if tool:
            self.click(f"tool-{tool}")

    def vertices(self):
        return np.array(self.run("inUserUnits(viewer.mesh.positions)"))

    def pose(self):
        return np.array(self.run("inUserUnits(viewer.pose)"))

    def place(self, vertex):
        return np.array(self.run(f"viewer.screenPosition({vertex})")[:2])

    def picture(self):
        self.settle()
        return np.asarray(
            Image.open(io.BytesIO(base64.b64decode(self.send("Page.captureScreenshot")["data"]))).convert("RGB"), float
        )

    def click(self, name):
        self.run(f"element('{name}').click()")
        self.settle()

    def choose(self, name, value):
        self.run(f"element('{name}').value = {value}")
        self.run(f"for (const kind of ['input', 'change']) element('{name}').dispatchEvent(new Event(kind))")

    def saved(self, button, pattern):
        self.click(button)
        for _ in range(300):
            if found := list(Path.cwd().glob(pattern)):
                return found[0]
            time.sleep(0.1)
        raise AssertionError(f"{button} saved nothing")

    def load(self, name):
        field = self.send("Runtime.evaluate", expression="element('file')")["result"]["objectId"]
        self.send("DOM.setFileInputFiles", files=[str(Path(name).resolve())], objectId=field)
        self.run(
            "new Promise(done => (function check() { element('file').value ? setTimeout(check, 20) : done(); })())"
        )

    def touch(self, kind, *places):
        self.send(
            "Input.dispatchTouchEvent",
            type=kind,
            touchPoints=[{"x": x, "y": y, "id": k} for k, (x, y) in enumerate(places)],
        )
        self.settle()

    def handle(self, axis):
        """A pixel on the gizmo's handle for that axis, away from the cage's vertices."""
        self.settle()
        return np.array(
            self.run(f"""(() => {{
            const [x, y] = viewer.camera.toScreen(viewer.pivot());
            for (let radius = 90; radius > 25; radius -= 5) for (let turn = 0.02; turn < 6.3; turn += 0.1) {{
              const pixel = new Vector2(x + radius * Math.cos(turn), y + radius * Math.sin(turn));
              const isOnIt = viewer.gizmo.hover(pixel) && viewer.gizmo.controls.axis === "{axis}";
              if (isOnIt && viewer.input.pick(pixel, 12) < 0) return pixel.toArray();
            }}
        }})()""")
        )


@pytest.mark.parametrize("name", ["imp", "dino"])
def test_the_page_deforms_as_the_program_does(name, request):
    model, hostile = request.getfixturevalue(name), "<img src=x onerror=alert(1)><!--<script>"
    mesh = shutil.copy(EXAMPLES / f"{name}.obj", hostile + ".obj")
    with Page(model, mesh) as page:
        assert page.run("[element('name').textContent, document.images.length]") == [hostile, 0]
        rest, before = page.vertices(), page.picture()
        size = np.ptp(rest, axis=0).max()
        assert (np.ptp(before, axis=2) > 40).mean() > 0.03, "the mesh is drawn in its colours"
        page.drag((30, 400), (60, 410))
        page.drag(page.place(8), page.place(8) + [60, -50])
        moved = page.vertices()
        assert np.abs(moved - rest).max() > 0.005 * size
        assert np.abs(page.picture() - before).max() > 100
        vbc("deform", model, mesh, page.saved("save", "*_pose.obj"), "-o", "posed.npy")
        assert np.abs(np.load("posed.npy") - moved).max() < 1e-5 * size
        for button, expected in (("undo", rest), ("redo", moved), ("reset", rest), ("undo", moved)):
            page.click(button)
            assert np.array_equal(page.vertices(), expected), button


def test_poses_and_meshes_are_loaded_kept_and_saved(prism):
    pose = shapes.VERTICES + 0.2 * np.sin(3 * shapes.VERTICES[:, ::-1])
    with Page(prism, "prism.obj") as page:
        first_place = page.place(0)
        page.drag((30, 400), (90, 430))
        assert np.abs(page.place(0) - first_place).max() > 10
        page.click("home")
        assert np.allclose(page.place(0), first_place)

        page.load(write("short.obj", "v 0 0 0\n"))
        assert page.run("element('message').textContent") == "short.obj: it has 1 vertices, but the cage has 12."
        page.load(write("given.obj", shapes.obj(pose).encode("utf-16")))
        assert np.allclose(page.pose(), pose)
        page.open("page.html")
        assert np.allclose(page.pose(), pose)

        faces = [line for line in Path("prism.obj").read_text().splitlines() if line.startswith("f ")]
        for saved in (page.saved("save", "*_pose.obj"), page.saved("save-mesh", "*_posed.obj")):
            assert np.allclose(shapes.read_obj(saved), pose, atol=1e-5)
            assert [line for line in saved.read_text().splitlines() if line.startswith("f ")] == faces


def test_handles_locks_mirroring_and_soft_selection():
    vbc("cage", "prism.obj", "--lattice", "4x2x2", "-o", "box.obj")
    vbc("train", "box.obj", "--preset", "draft", "-o", "box.vbc")
    rest = shapes.read_obj(Path("box.obj"))
    with Page("box.vbc", "prism.obj") as page:

        def change(start, step):
            page.drag(start, start + step)
            pose = page.pose()
            page.click("undo")
            return pose - rest

        page.key("a", modifiers=2)
        assert page.run("[viewer.selected.size, getSelection().toString()]") == [16, ""]
        shift = change(page.handle("X"), [40, 30])
        assert abs(shift[0, 0]) > 0.05 and np.allclose(shift, [shift[0, 0], 0, 0])
        page.key("s")
        grown = change(page.handle("Y"), [0, -30])
        assert np.allclose(grown[:, [0, 2]], 0) and np.corrcoef(grown[:, 1], rest[:, 1])[0, 1] > 0.9999
        page.key("r")
        turned = change(page.handle("Z"), [30, 30])
        assert np.allclose(turned[:, 2], 0) and np.abs(turned).max() > 0.05
        assert np.allclose(
            np.linalg.norm(rest + turned - rest.mean(0), axis=1), np.linalg.norm(rest - rest.mean(0), axis=1)
        )

        page.key("g")
        page.key("Escape")
        corner = int(np.argmax(rest.sum(axis=1)))
        page.key("y")
        locked = change(page.place(corner), [40, -40])
        assert np.argwhere(np.abs(locked) > 1e-9).tolist() == [[corner, 1]]
        page.key("y")

        page.choose("mirror", 0)
        mirrored = change(page.place(corner), [40, -40])
        image = np.argmax(rest @ [-1, 1, 1])
        assert np.abs(mirrored[corner]).min() > 1e-4 and np.allclose(mirrored[image], mirrored[corner] * [-1, 1, 1])
        page.choose("mirror", -1)

        page.choose("soft", 0.5)
        lengths = np.linalg.norm(change(page.place(corner), [40, -40]), axis=1)
        assert lengths.argmax() == corner and 1 < (lengths > 1e-9).sum() < 16 and lengths[image] < 1e-9


def test_a_flat_cage_turns_with_the_pointer(imp):
    with Page(imp) as page:
        rest = page.pose()[:, :2] @ [1, 1j]
        page.key("a", modifiers=2)
        page.key("r")
        start, centre = page.handle("Z"), np.array(page.run("viewer.camera.toScreen(viewer.pivot())")[:2])
        page.drag(start, centre + (start - centre)[::-1] * [1, -1])
        assert np.allclose(
            page.pose()[:, :2] @ [1, 1j] - rest.mean(), 1j * (rest - rest.mean()), atol=0.02 * abs(rest).max()
        )


def test_a_second_finger_zooms_and_moves_no_vertex(prism):
    with Page(prism, "prism.obj") as page:
        page.send("Emulation.setTouchEmulationEnabled", enabled=True, maxTouchPoints=2)
        first, span = page.place(0), np.linalg.norm(page.place(1) - page.place(0))
        page.touch("touchStart", first)
        page.touch("touchMove", first + [8, 0])
        page.touch("touchStart", first + [8, 0], first + [108, 0])
        page.touch("touchMove", first + [8, 0], first + [208, 0])
        page.touch("touchEnd")
        assert np.allclose(page.pose(), shapes.VERTICES) and page.run("viewer.past.length") == 0
        assert np.linalg.norm(page.place(1) - page.place(0)) == pytest.approx(2 * span, rel=0.02)


def test_textures_and_pictures_are_shown_and_saved(prism, imp):
    Image.fromarray(np.repeat([[[255, 0, 0]], [[0, 0, 255]]], 8, axis=0).astype(np.uint8)).save("peau é.png")
    write("skin.mtl", "newmtl skin\nmap_Kd peau é.png\n")
    lines = [
        "mtllib skin.mtl",
        "v .1 .1 .5",
        "v 2.9 .1 .5",
        "v 2.9 .9 .5",
        "v .1 .9 .5",
        "vt 0 0",
        "vt 1 0",
        "vt 1 1",
        "vt 0 1",
    ]
    write("flag.obj", "\n".join([*lines, "usemtl skin", "f 1/1 2/2 3/3 4/4\n"]))

    def expect_flag(page):
        picture = page.picture()
        red, blue = (np.argwhere(picture[..., own] - picture[..., other] > 120) for own, other in ((0, 2), (2, 0)))
        assert page.warnings == "" and min(len(red), len(blue)) > 3000 and red[:, 0].mean() < blue[:, 0].mean()

    with Page(prism, "flag.obj") as page:
        expect_flag(page)
        saved = page.saved("save-mesh", "*_posed.glb")
    with Page(prism, saved) as page:
        expect_flag(page)
    assert len(scenes.Glb(saved).json["images"]) == 1
    Path("peau é.png").unlink()
    assert "was not found" in vbc("view", prism, "flag.obj", "-o", "page.html").stderr

    pixels = np.asarray(Image.open(EXAMPLES / "imp.png").convert("RGBA"), float)
    with Page(imp, EXAMPLES / "imp.png") as page:
        assert (
            np.abs(page.picture() - np.median(pixels[pixels[..., 3] == 255][:, :3], axis=0)).max(axis=2) < 20
        ).mean() > 0.03


def pixel_of(page, point):
    return np.array(page.run(f"viewer.camera.toScreen(pointOf(inUnitBox([{list(map(float, point))}]), 0))")[:2])


def by_the_program(model, mesh, *flags):
    vbc("pose", model, mesh, *flags, "-o", "posed.obj")
    vbc("deform", model, mesh, "posed.obj", "-o", "posed.npy")
    return np.load("posed.npy")


@pytest.mark.parametrize("name", ["imp", "dino"])
def test_pins_come_first_and_pose_as_the_program_does(name, request):
    model, mesh = request.getfixturevalue(name), EXAMPLES / f"{name}.obj"
    rest = shapes.read_obj(mesh)
    size, spots = np.ptp(rest, axis=0).max(), 0.97 * rest[shapes.far_apart(rest, 4)] + 0.03 * rest.mean(0)
    with Page(model, mesh, tool=None) as page:
        for spot in spots:
            page.drag(pixel_of(page, spot), pixel_of(page, spot))
        assert page.run("viewer.pins.length") == 4 and np.abs(page.vertices() - rest).max() < 1e-5 * size
        page.drag(pixel_of(page, spots[0]), pixel_of(page, spots[0]) + [20, -70])
        moved = page.vertices()
        expected = by_the_program(model, mesh, "--pins", page.saved("save-pins", "*_pins.csv"))
        assert np.abs(moved - rest).max() > 0.05 * size and np.abs(moved - expected).max() < 0.005 * size
        page.open("page.html")
        assert page.run("viewer.pins.length") == 4 and np.allclose(page.vertices(), moved)
        page.drag(*2 * [np.array(page.run("viewer.camera.toScreen(viewer.pins[0].target)")[:2])])
        page.key("Delete")
        assert page.run("viewer.pins.length") == 3 and np.abs(page.vertices() - rest).max() < 0.01 * size
        page.click("undo")
        assert np.allclose(page.vertices(), moved)


def test_bones_swing_and_twist_and_keys_play_as_a_glb(arm):
    rest = shapes.read_obj(arm.mesh)
    with Page(arm.model, arm.mesh, tool="bones") as page:
        for joint in shapes.ARM_JOINTS:
            page.drag(pixel_of(page, joint), pixel_of(page, joint))
        assert page.run("viewer.pins.map((pin) => pin.parent)") == [-1, 0, 1]
        assert (
            np.abs(np.array(page.run("rowsOfPins(viewer.pins).map((row) => row.rest)")) - shapes.ARM_JOINTS).max()
            < 0.05
        )
        page.click("key")
        page.drag(pixel_of(page, shapes.ARM_JOINTS[2]), pixel_of(page, [4, 2, 0]))
        elbow = pixel_of(page, shapes.ARM_JOINTS[1])
        page.drag(elbow, elbow + [30, 0], modifiers=1)
        assert page.run("viewer.pins[1].turn.length()") > 0.5
        bent, pins = page.vertices(), page.saved("save-pins", "*_pins.csv")
        assert (
            bent[:, 1].max() > 2.5 and np.abs(bent - by_the_program(arm.model, arm.mesh, "--pins", pins)).max() < 0.05
        )
        page.run("element('time').value = 8")
        page.click("key")
        page.choose("time", 4)
        halfway, clip = page.vertices(), scenes.Glb(page.saved("save-clip", "*_clip.glb"))
        page.click("reset")
        page.load(pins)
        assert np.abs(page.vertices() - bent).max() < 0.02
        page.load(write("bad.csv", "name;parent;x;y;z\nknee;hip;0;0;0\n"))
        assert page.run("element('message').textContent") == "bad.csv: the parent 'hip' is not there."
    (primitive,), (sampler,) = clip.json["meshes"][0]["primitives"], clip.json["animations"][0]["samplers"]
    targets = np.array([clip.values(target["POSITION"]) for target in primitive["targets"]])
    frames = clip.values(primitive["attributes"]["POSITION"]) + np.tensordot(
        clip.values(sampler["output"]).reshape(9, -1), targets, 1
    )
    assert np.abs(frames[[0, 4, 8]] - [rest, halfway, bent]).max() < 0.03


def test_the_slider_stiffens_as_the_program_does_and_pins_mirror(dino, arm):
    mesh, pose = EXAMPLES / "dino.obj", EXAMPLES / "dino_walk.obj"
    with Page(dino, mesh, "--pose", pose) as page:
        asked = page.vertices()
        page.choose("rigidity", 0.75)
        expected = by_the_program(dino, mesh, "--from", pose, "--rigid", 0.75)
        assert np.abs(page.vertices() - expected).max() < 0.02 * np.abs(expected - asked).max()
    with Page(arm.mesh, tool="pins") as page:
        page.choose("mirror", 0)
        page.drag(pixel_of(page, [7, 0, 0]), pixel_of(page, [6, 1, 0]))
        (x, y, z), image = page.run("rowsOfPins(viewer.pins).map((row) => row.target)")
        assert y > 0.5 and np.allclose(image, [8 - x, y, z], atol=0.02)


def test_a_rigged_file_shows_its_skeleton_plays_its_clips_and_loses_nothing():
    guard = EXAMPLES / "guard.glb"
    with Page(guard, tool="bones") as page:
        assert page.run("viewer.pins.map((pin) => pin.name)")[:2] == ["pelvis", "chest"]
        assert page.run("[...element('clips').options].map((option) => option.text)")[-2:] == ["Walk", "Wave"]
        rest, still = page.vertices(), page.picture()
        page.choose("clips", 0)
        assert np.abs(page.vertices() - rest).max() > 0.2 and np.abs(page.picture() - still).max() > 50
        page.choose("clips", -1)
        assert np.abs(page.vertices() - rest).max() < 1e-5
        page.click("key")
        page.drag(pixel_of(page, [-0.72, 1.3, 0]), pixel_of(page, [-0.55, 1.55, 0]))
        raised = page.vertices()
        assert np.abs(raised - rest).max() > 0.1
        page.run("element('time').value = 8")
        page.click("key")
        clip = page.saved("save-clip", "*_clip.glb").rename("clip")
        mesh = page.saved("save-mesh", "*.glb")
        page.run(r"""viewer.pins[0].name = '=two\n"lines"'""")
        with page.saved("save-pins", "*_pins.csv").open(newline="") as file:
            assert next(csv.DictReader(file))["name"] == '\'=two\n"lines"'
    for saved in (clip, mesh):
        kept = scenes.Glb(saved).json
        assert {"Walk", "Wave"} <= {animation["name"] for animation in kept["animations"]}
        assert len(kept["skins"]) == 1 and len(kept["materials"]) == 4
    assert np.abs(play(mesh) - raised[: len(play(mesh))]).max() < 1e-3
