"""Binds in Blender with its own Mesh Deform and with vbc's add-on, and saves each one's time and posed vertices.

Usage: blender --background --factory-startup --python blender_baseline.py -- SCENE.npz VBC OUT.npz
"""

import sys
import time
from pathlib import Path
from typing import Any

import bpy
import numpy as np


def add_object(name: str, vertices: Any, faces: Any) -> Any:
    item = bpy.data.objects.new(name, bpy.data.meshes.new(name))
    item.data.from_pydata(vertices.tolist(), [], faces.tolist())
    bpy.context.scene.collection.objects.link(item)
    bpy.context.view_layer.objects.active = item
    return item


def main() -> None:
    scene_file, program, output = sys.argv[sys.argv.index("--") + 1 :]
    sys.path.insert(0, str(Path(__file__).parents[1] / "tools/blender"))
    bpy.ops.preferences.addon_enable(module="vbc_cage_deform")
    bpy.context.preferences.addons["vbc_cage_deform"].preferences.program = program
    scene = np.load(scene_file)
    results: dict[str, Any] = {}
    for method in ("mesh_deform", "add_on"):
        cage, mesh = (
            add_object("cage", scene["vertices"], scene["faces"]),
            add_object("mesh", scene["mesh"], scene["triangles"]),
        )
        start = time.perf_counter()
        if method == "add_on":
            mesh.vbc_cage = cage
            bpy.ops.object.vbc_bind()
        else:
            mesh.modifiers.new("bind", "MESH_DEFORM").object = cage
            bpy.ops.object.meshdeform_bind(modifier="bind")
        bpy.context.view_layer.update()
        results[method + "_seconds"] = time.perf_counter() - start
        cage.data.vertices.foreach_set("co", scene["pose"].ravel())
        cage.data.update()
        results[method] = np.array(
            [vertex.co for vertex in mesh.evaluated_get(bpy.context.evaluated_depsgraph_get()).data.vertices]
        )
    np.savez(output, **results)


if __name__ == "__main__":
    main()
