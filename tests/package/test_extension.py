"""The Blender extension, installed from its zip into the `bpy` of PyPI. VBC_PROGRAM names the program to pack."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
sys.path.insert(0, str(ROOT / "tools/release"))

import pack  # noqa: E402
import platforms  # noqa: E402

PRELUDE = """
import os, sys, bpy, numpy as np

def evaluated(item):
    bpy.context.view_layer.update()
    return np.array([vertex.co for vertex in item.evaluated_get(bpy.context.evaluated_depsgraph_get()).data.vertices])

def follows(item):
    rest = evaluated(item)
    item.vbc_cage.location.y += 0.4
    moved = evaluated(item)
    item.vbc_cage.location.y -= 0.4
    return np.abs(moved - rest - [0, 0.4, 0]).max() < 1e-4

install = bpy.ops.extensions.package_install_files
assert install(filepath=sys.argv[1], repo="user_default", enable_on_install=True) == {"FINISHED"}
"""


@pytest.fixture
def blender(tmp_path):
    archive = pack.pack_extension(platforms.PLATFORMS[0], Path(os.environ["VBC_PROGRAM"]), "", tmp_path)

    def run(script):
        environment = os.environ | {"BLENDER_USER_RESOURCES": str(tmp_path / "réglages"), "PATH": "/usr/bin:/bin"}
        source = PRELUDE + script + "\nos._exit(0)"  # bpy can hang while the interpreter ends
        result = subprocess.run(
            [sys.executable, "-c", source, archive], capture_output=True, text=True, env=environment
        )
        assert result.returncode == 0, result.stdout + result.stderr

    return run


def test_a_mesh_becomes_posable_with_no_path_to_set_and_says_when_it_is_stale(blender):
    blender("""
bpy.ops.mesh.primitive_monkey_add()
monkey = bpy.context.object
monkey.vbc_draft = True
assert bpy.ops.object.vbc_make_cage(vertices=30) == bpy.ops.object.vbc_bind() == {"FINISHED"}
assert follows(monkey)
monkey.vbc_cage.data.vertices[0].co.x += 0.01
assert monkey.vbc_stale == ""
monkey.data.vertices[0].co.x += 0.01
assert monkey.vbc_stale == "The mesh was edited"
assert bpy.ops.object.vbc_bind() == {"FINISHED"} and monkey.vbc_stale == ""
monkey.vbc_keep_outside = True
assert monkey.vbc_stale == "The options changed"
monkey.vbc_cage.data.vertices.add(1)
assert monkey.vbc_stale == "The cage's vertices or faces changed"
bpy.data.objects.remove(monkey.vbc_cage)
assert monkey.vbc_stale == "The cage was removed"
""")


def test_a_file_that_the_first_add_on_bound_still_deforms(blender):
    blender(f"""
bpy.ops.wm.open_mainfile(filepath="{ROOT}/tests/fixtures/bound_in_blender_3.blend")
mesh = bpy.context.view_layer.objects.active = bpy.data.objects["mesh"]
cage = bpy.data.objects["cage"]
assert mesh.vbc_stale == "", mesh.vbc_stale
assert mesh.vbc_cage == cage and follows(mesh)
mesh.data.vertices.add(1)
assert mesh.vbc_stale == "The mesh was edited"
assert bpy.ops.object.vbc_bind() == {{"FINISHED"}} and mesh.vbc_stale == "" and follows(mesh)
""")
