import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import scenes
import shapes
from conftest import EXAMPLES, PROGRAM, ROOT, vbc, write

pytestmark = pytest.mark.skipif(not shutil.which("blender"), reason="needs blender")

PRELUDE = """
import sys, bpy, numpy as np
np.bool = bool  # Blender 3.4's glTF importer predates NumPy 1.24

def evaluated(item):
    mesh = item.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
    return np.array([item.matrix_world @ vertex.co for vertex in mesh.vertices])
"""


def environment():
    """Blender looks for its Python's modules from the first python3 on the PATH, and for files from $PWD."""
    return os.environ | {"PATH": "/usr/bin:" + os.environ["PATH"], "PWD": os.getcwd()}


def blender(script, *files):
    command = ["blender", "--background", "--factory-startup", *files, "--python-exit-code", "1"]
    run = subprocess.run(
        [*command, "--python", write("script.py", PRELUDE + script)], capture_output=True, env=environment()
    )
    assert run.returncode == 0, (run.stdout + run.stderr).decode()


def test_an_animated_glb_plays_in_blender(dino):
    call = ["animate", dino, *(EXAMPLES / f"dino{name}.obj" for name in ("", "_walk", "_graze")), "--frames", 7]
    vbc(*call, "-o", "dino.glb")
    vbc(*call, "-o", "frames")
    blender("""
bpy.ops.import_scene.gltf(filepath="dino.glb")
bpy.context.scene.frame_set(4)
np.save("frame.npy", evaluated(bpy.data.objects["mesh"]))
""")
    from_z_up = np.load("frame.npy")[:, [0, 2, 1]] * [1, 1, -1]
    assert np.abs(from_z_up - shapes.read_obj(Path("frames/frame_0004.obj"))).max() < 1e-4


def test_the_add_on_deforms_as_the_program_does_and_its_binding_is_saved():
    points = np.random.default_rng(1).random((50, 3)) * [2.8, 0.8, 1.3] + 0.1
    pose = shapes.VERTICES + 0.3 * np.sin(3 * shapes.VERTICES[:, ::-1])
    np.save("mesh.npy", points.astype(np.float32))
    blender(f"""
sys.path.insert(0, "{ROOT}/tools/blender")
bpy.ops.preferences.addon_enable(module="vbc_cage_deform")

def add(name, vertices, faces):
    item = bpy.data.objects.new(name, bpy.data.meshes.new(name))
    item.data.from_pydata(vertices, [], faces)
    bpy.context.scene.collection.objects.link(item)
    return item

cage, mesh = add("cage", {(shapes.VERTICES - 2).tolist()}, {shapes.QUADS}), add("mesh", {points.tolist()}, [])
cage.location = (2, 2, 2)
bpy.context.view_layer.update()
bpy.context.view_layer.objects.active = mesh
mesh.vbc_cage = cage
preferences = bpy.context.preferences.addons["vbc_cage_deform"].preferences
preferences.program = "absent"
try:
    bpy.ops.object.vbc_bind()
except RuntimeError as error:
    assert "Cannot find 'absent'" in str(error)
assert not mesh.modifiers
preferences.program = "{PROGRAM}"
assert bpy.ops.object.vbc_bind() == {{"FINISHED"}}
bpy.ops.wm.save_as_mainfile(filepath="{Path.cwd()}/bound.blend")
bpy.ops.object.vbc_unbind()
assert not mesh.modifiers and "vbc_rest" not in mesh.data.attributes
""")
    animate = f"""
cage = bpy.data.objects["cage"]
cage.shape_key_add()
key = cage.shape_key_add()
key.data.foreach_set("co", {(pose - 2).ravel().tolist()})
for frame, key.value in ((1, 0), (10, 1)):
    key.keyframe_insert("value", frame=frame)
bpy.context.scene.frame_set(10)
np.save("blender.npy", evaluated(bpy.data.objects["mesh"]))
"""
    blender(animate, "bound.blend")  # without the add-on
    vbc("train", "prism.obj", "--mesh", "mesh.npy", "-o", "m.vbc")
    vbc("deform", "m.vbc", "mesh.npy", write("pose.obj", shapes.obj(pose)), "-o", "expected.npy")
    assert np.abs(np.load("blender.npy") - np.load("expected.npy")).max() < (
        1e-4 if "unavailable" in vbc("--version").stdout else 0.02
    )


def test_the_add_on_makes_a_cage_and_edits_locally():
    bar = np.linspace([-6, 0.5, 0.7], [9, 0.5, 0.7], 60)
    blender(f"""
sys.path.insert(0, "{ROOT}/tools/blender")
bpy.ops.preferences.addon_enable(module="vbc_cage_deform")
bpy.context.preferences.addons["vbc_cage_deform"].preferences.program = "{PROGRAM}"

def shift(item):
    item.location.y += 0.4
    bpy.context.view_layer.update()

bpy.ops.mesh.primitive_monkey_add(location=(1, 2, 3), rotation=(0.3, 0, 1))
monkey = bpy.context.object
rest = evaluated(monkey)
assert bpy.ops.object.vbc_make_cage(vertices=30) == {{"FINISHED"}}
assert 20 < len(monkey.vbc_cage.data.vertices) <= 30
assert bpy.ops.object.vbc_bind() == {{"FINISHED"}}
shift(monkey.vbc_cage)
assert np.abs(evaluated(monkey) - rest - [0, 0.4, 0]).max() < 1e-4

def add(name, vertices, faces):
    item = bpy.data.objects.new(name, bpy.data.meshes.new(name))
    item.data.from_pydata(vertices, [], faces)
    bpy.context.scene.collection.objects.link(item)
    return item

bar = bpy.context.view_layer.objects.active = add("bar", {bar.tolist()}, [])
bar.vbc_cage = add("cage", {shapes.VERTICES.tolist() + [bar[30].tolist()]}, {shapes.QUADS})
bar.vbc_handles, bar.vbc_keep_outside, bar.vbc_falloff = True, True, 2
assert bpy.ops.object.vbc_bind() == {{"FINISHED"}}
shift(bar.vbc_cage)
np.save("shifted.npy", evaluated(bar))
bar.vbc_cage.data.vertices[12].co.z += 0.2
bar.vbc_cage.data.update()
np.save("dragged.npy", evaluated(bar))
""")
    left = np.clip(1 - (np.abs(bar[:, 0] - 1.5) - 1.5) / 2, 0, 1)
    assert np.abs(np.load("shifted.npy") - bar - np.outer(left**2 * (3 - 2 * left), [0, 0.4, 0])).max() < 1e-4
    assert np.abs((np.load("dragged.npy") - np.load("shifted.npy"))[30] - [0, 0, 0.2]).max() < 1e-4


def test_a_deformed_skinned_mesh_still_skins_in_blender(prism):
    pose = write("pose.obj", shapes.obj(shapes.VERTICES + 0.3 * np.sin(3 * shapes.VERTICES[:, ::-1])))
    for output in ("out.glb", "out.npy"):
        vbc("deform", prism, write("in.glb", scenes.skinned().bytes()), pose, "-o", output)
    blender("""
bpy.ops.import_scene.gltf(filepath="out.glb")
bpy.context.view_layer.update()
np.save("shown.npy", evaluated(next(item for item in bpy.data.objects if item.find_armature())))
""")
    assert np.abs(np.load("shown.npy")[:, [0, 2, 1]] * [1, 1, -1] - np.load("out.npy")).max() < 1e-4


@pytest.mark.skipif(not shutil.which("xvfb-run") or not shutil.which("xdotool"), reason="needs xvfb and xdotool")
def test_the_modal_bind_leaves_the_window_alive_and_escape_cancels_it():
    # The first program waits until it is killed, so the key cannot come too late.
    Path(write("slow", "#!/bin/sh\necho $$ > " + str(Path("started").resolve()) + "\nexec sleep 600\n")).chmod(0o755)
    script = f"""
import os, subprocess, traceback
sys.path.insert(0, "{ROOT}/tools/blender")

def story():
    bpy.ops.preferences.addon_enable(module="vbc_cage_deform")
    preferences = bpy.context.preferences.addons["vbc_cage_deform"].preferences
    window, cube = bpy.context.window_manager.windows[0], bpy.data.objects["Cube"]

    def invoke(operator, program):
        preferences.program = program
        with bpy.context.temp_override(window=window, object=cube):
            assert operator("INVOKE_DEFAULT") == {{"RUNNING_MODAL"}}

    invoke(bpy.ops.object.vbc_make_cage, "{PROGRAM}")
    while cube.vbc_cage is None:
        yield
    invoke(bpy.ops.object.vbc_bind, os.path.abspath("slow"))
    while not os.path.exists("started") or not (process := open("started").read().strip()):
        yield
    while os.path.exists("/proc/" + process):
        subprocess.run(["xdotool", "mousemove", "300", "300", "key", "Escape"], check=True)
        yield
    assert not cube.modifiers
    invoke(bpy.ops.object.vbc_bind, "{PROGRAM}")
    while not cube.modifiers:
        yield
    cube.vbc_cage.location.x += 1
    bpy.context.view_layer.update()
    np.save("moved.npy", evaluated(cube) - [vertex.co for vertex in cube.data.vertices])

def tick(steps=story()):
    try:
        next(steps)
    except StopIteration:
        os._exit(0)
    except Exception:
        traceback.print_exc()
        os._exit(1)
    return 0.2

bpy.app.timers.register(tick, first_interval=0.5)
"""
    command = [
        "xvfb-run",
        "-a",
        "timeout",
        "300",
        "blender",
        "--factory-startup",
        "--python",
        write("script.py", PRELUDE + script),
    ]
    run = subprocess.run(command, capture_output=True, env=environment())
    assert run.returncode == 0, (run.stdout + run.stderr).decode()
    assert np.allclose(np.load("moved.npy"), [1, 0, 0], atol=1e-4)


ARM = f"""
sys.path.insert(0, "{ROOT}/tools/blender")
bpy.ops.preferences.addon_enable(module="vbc_cage_deform")
bpy.context.preferences.addons["vbc_cage_deform"].preferences.program = "{PROGRAM}"
arm = bpy.data.objects.new("arm", bpy.data.meshes.new("arm"))
arm.data.from_pydata({shapes.tube()[0].tolist()}, [], {shapes.tube()[1].tolist()})
bpy.context.scene.collection.objects.link(arm)
bpy.context.view_layer.objects.active, arm.vbc_draft = arm, True
rest, update = evaluated(arm), bpy.context.view_layer.update
bpy.ops.object.vbc_make_cage(vertices=70)
cage = arm.vbc_cage
"""


def test_empties_and_an_armature_pose_the_mesh_while_they_move():
    blender(
        ARM
        + """
bpy.ops.object.vbc_bind()
for bpy.context.scene.cursor.location in rest[[0, 4, 8, -1]]:
    bpy.ops.object.vbc_add_pin()
update()
tip = arm.vbc_pins.objects[-1]
for frame, tip.location in ((1, (8, 0, 0)), (10, (7, 3, 0))):
    tip.keyframe_insert("location", frame=frame)
for frame, goal in ((10, (7, 3, 0)), (1, (8, 0, 0))):
    bpy.context.scene.frame_set(frame)
    assert np.abs(evaluated(arm)[[0, -1]] - [rest[0], goal]).max() < 0.01
arm.vbc_pins = None

bpy.ops.object.armature_add(enter_editmode=True, location=(0, 0, 0))
rig = bpy.context.object
upper, lower = rig.data.edit_bones[0], rig.data.edit_bones.new("fore, arm")
upper.head, upper.tail, lower.head, lower.tail, lower.parent = (0.5, 0, 0), (4, 0, 0), (4, 0, 0), (7.5, 0, 0), upper
bpy.ops.object.mode_set(mode="OBJECT")
arm.vbc_armature, forearm = rig, rig.pose.bones["fore, arm"]
update()
forearm.rotation_mode, forearm.rotation_euler = "YXZ", (1.2, 0.7, 0)
update()
matrix = np.array(forearm.matrix @ forearm.bone.matrix_local.inverted())
assert np.abs(evaluated(arm) - rest @ matrix[:3, :3].T - matrix[:3, 3])[rest[:, 0] > 6].max() < 0.06
assert np.abs(evaluated(arm) - rest)[rest[:, 0] < 2].max() < 0.06
"""
    )


def test_masks_strength_shape_keys_a_second_cage_and_binding_on_a_posed_frame():
    blender(
        ARM
        + """
arm.shape_key_add()
bump = arm.shape_key_add()
bump.data[5].co.y += 0.1
bpy.ops.object.vbc_bind()
turned = lambda points: points[:, [1, 0, 2]] * [-1, 1, 1]
for frame, cage.rotation_euler.z in ((1, 0), (10, np.pi / 2)):
    cage.keyframe_insert("rotation_euler", frame=frame)
bump.value = 1
bpy.context.scene.frame_set(10)
bumped = rest + np.outer(np.arange(len(rest)) == 5, [0, 0.1, 0])
assert np.abs(evaluated(arm) - turned(bumped)).max() < 2e-3
bump.value = 0
bpy.ops.object.vbc_bind()
assert np.abs(evaluated(arm) - turned(rest)).max() < 1e-4

nodes = arm.modifiers["vbc"].node_group.nodes
arm.vertex_groups.new(name="hand").add([7], 0.5, "REPLACE")
nodes["Strength"].outputs[0].default_value, nodes["Mask"].string = 0.5, "hand"
assert np.abs(evaluated(arm) - rest - 0.25 * (turned(rest) - rest) * (np.arange(len(rest)) == 7)[:, None]).max() < 1e-4
nodes["Strength"].outputs[0].default_value, nodes["Mask"].string = 1, ""

bpy.context.scene.frame_set(1)
arm.shape_key_clear()
bpy.ops.object.vbc_bind()
bpy.ops.mesh.primitive_cube_add(location=(7.5, 0, 0))
arm.vbc_cage, arm.vbc_keep_outside, bpy.context.view_layer.objects.active = bpy.context.object, True, arm
bpy.ops.object.vbc_bind(add=True)
arm.vbc_cage.location.x += 0.3
bpy.context.scene.frame_set(10)
assert np.abs(evaluated(arm) - turned(rest + np.outer(rest[:, 0] > 6.5, [0.3, 0, 0]))).max() < 5e-3
bpy.ops.object.vbc_unbind()
assert np.abs(evaluated(arm) - turned(rest)).max() < 1e-4
"""
    )


def test_the_add_on_fits_a_cage_to_an_objects_evaluated_animation():
    blender(f"""
sys.path.insert(0, "{ROOT}/tools/blender")
bpy.ops.preferences.addon_enable(module="vbc_cage_deform")
bpy.context.preferences.addons["vbc_cage_deform"].preferences.program = "{PROGRAM}"
bpy.ops.mesh.primitive_uv_sphere_add(location=(1, 2, 3))
ball, scene = bpy.context.object, bpy.context.scene
ball.modifiers.new("finer", "SUBSURF")
twist = ball.modifiers.new("twist", "SIMPLE_DEFORM")
scene.frame_start, scene.frame_end = 3, 8
for frame, angle in ((3, 0.2), (8, 2)):
    twist.angle, ball.location.x = angle, frame
    twist.keyframe_insert("angle", frame=frame)
    ball.keyframe_insert("location", frame=frame)
scene.frame_set(5)
assert bpy.ops.object.vbc_fit(vertices=40) == {{"FINISHED"}}
copy = bpy.data.objects[ball.name + " fitted"]
assert scene.frame_current == 5 and len(ball.modifiers) == 2 and not copy.vbc_stale
for frame in range(3, 9):
    scene.frame_set(frame)
    errors = np.linalg.norm(evaluated(copy) - evaluated(ball), axis=1)
    assert errors.mean() < 0.01 and errors.max() < 0.1, frame

ball.modifiers.new("grows", "BUILD").frame_duration = 9
try:
    bpy.ops.object.vbc_fit()
    assert False
except RuntimeError as error:
    assert "vertices in frame 4" in str(error)
""")
