# SPDX-License-Identifier: MIT OR GPL-3.0-or-later
"""Poses a cage by empties and an armature, while they move. The pose is a shape key of the cage."""

import csv
import io
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix, Vector

from .bindings import picked_binding, sources_of, stored_rest
from .program import NO_WINDOW, BindError, chosen_program, find_program, positions, write_obj

SHAPE_KEY = "vbc pose"


class Solver:
    """A `vbc pose --live` for one binding."""

    def __init__(self, target: Any, tree: Any) -> None:
        self.tree_name, self.table = tree.name, ""
        self.scratch = tempfile.TemporaryDirectory()
        folder = Path(self.scratch.name)
        (folder / "model.vbc").write_bytes(tree["vbc_model"])
        write_obj(folder / "mesh.obj", positions(target.data), target.data)
        command = [str(find_program(chosen_program())), "pose", "model.vbc", "mesh.obj", "--live", "--quiet"]
        self.process = subprocess.Popen(
            command,
            cwd=folder,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            encoding="utf-8",
            creationflags=NO_WINDOW,
        )

    def pose(self, table: str) -> Any:
        assert self.process.stdin and self.process.stdout
        self.table = table
        print(table, file=self.process.stdin, flush=True)
        answer = self.process.stdout.readline()
        if not answer or answer.startswith("error"):
            raise BindError(answer.strip() or "vbc was stopped")
        return np.array(answer.split(), float).reshape(-1, 3)

    def close(self) -> None:
        self.process.kill()
        self.process.wait()
        self.scratch.cleanup()


solvers: dict[str, Solver] = {}  # by the mesh object's name
problems: dict[str, str] = {}


def pin_rows(target: Any, depsgraph: Any) -> list[list[Any]]:
    """An empty pins the spot of the shape at which it is first seen."""
    rows = []
    for empty in (item for item in target.vbc_pins.all_objects if item.type == "EMPTY"):
        place = target.matrix_world.inverted_safe() @ empty.evaluated_get(depsgraph).matrix_world.translation
        if "vbc_rest" not in empty:
            rest, posed = positions(target.data), positions(target.evaluated_get(depsgraph).data)
            nearest = np.linalg.norm(posed - place, axis=1).argmin()
            empty["vbc_rest"] = (
                np.array(place) + (rest[nearest] - posed[nearest] if len(rest) == len(posed) else 0)
            ).tolist()
        rows.append([f"pin {empty.name}", "", *empty["vbc_rest"], *place, 0, 0, 0])
    return rows


def joint_rows(target: Any, depsgraph: Any) -> list[list[Any]]:
    """A joint at the head of each deforming bone, and at the tail of each last one."""
    armature = target.vbc_armature.evaluated_get(depsgraph)
    to_mesh = target.matrix_world.inverted_safe() @ armature.matrix_world
    if "vbc_rest" not in target.vbc_armature:
        target.vbc_armature["vbc_rest"] = [value for row in to_mesh for value in row]
    at_rest = Matrix(np.reshape(target.vbc_armature["vbc_rest"], (4, 4)).tolist())

    def rotation(bone: Any) -> Any:
        return (to_mesh @ bone.matrix @ (at_rest @ bone.bone.matrix_local).inverted_safe()).to_quaternion()

    rows = []
    for bone in (bone for bone in armature.pose.bones if bone.bone.use_deform):
        parent = next((other for other in bone.parent_recursive if other.bone.use_deform), None)
        turn = rotation(parent).inverted() @ rotation(bone) if parent else rotation(bone)
        degrees = np.degrees(turn.to_exponential_map())
        rows.append(
            [bone.name, parent.name if parent else "", *at_rest @ bone.bone.head_local, *to_mesh @ bone.head, *degrees]
        )
        if not any(child.bone.use_deform for child in bone.children_recursive):
            rows.append(
                [f"tail of {bone.name}", bone.name, *at_rest @ bone.bone.tail_local, *to_mesh @ bone.tail, *Vector()]
            )
    return rows


def pose(target: Any, depsgraph: Any) -> None:
    modifier = picked_binding(target)
    rest = stored_rest(modifier) if modifier else None
    if rest is None or (cage := sources_of(modifier)[0]) is None or len(cage.data.vertices) != len(rest):
        raise BindError("Bind the mesh to a cage that has no modifiers which add vertices")
    rows = (pin_rows(target, depsgraph) if target.vbc_pins else []) + (
        joint_rows(target, depsgraph) if target.vbc_armature else []
    )
    if not rows or cage.mode != "OBJECT":
        return
    table = io.StringIO()
    header = ["name", "parent", "x", "y", "z", "to_x", "to_y", "to_z", "turn_x", "turn_y", "turn_z"]
    csv.writer(table, lineterminator="\n").writerows([header, *rows])
    if target.name in solvers and solvers[target.name].tree_name != modifier.node_group.name:
        solvers.pop(target.name).close()
    if target.name not in solvers:
        solvers[target.name] = Solver(target, modifier.node_group)
    if solvers[target.name].table == table.getvalue():
        return
    to_cage = np.array(cage.matrix_world.inverted_safe() @ target.matrix_world)
    corners = solvers[target.name].pose(table.getvalue()) @ to_cage[:3, :3].T + to_cage[:3, 3]
    if cage.data.shape_keys is None:
        cage.shape_key_add(name="Basis")
    if SHAPE_KEY not in cage.data.shape_keys.key_blocks:
        cage.shape_key_add(name=SHAPE_KEY, from_mix=False).value = 1
    cage.data.shape_keys.key_blocks[SHAPE_KEY].data.foreach_set("co", corners.ravel())
    cage.data.update()


@bpy.app.handlers.persistent  # type: ignore[misc, untyped-decorator, unused-ignore]
def pose_all(scene: Any, depsgraph: Any) -> None:
    for target in [item for item in scene.objects if item.type == "MESH" and (item.vbc_pins or item.vbc_armature)]:
        try:
            pose(target, depsgraph)
            problems.pop(target.name, None)
        except (BindError, OSError) as error:
            problems[target.name] = str(error)


@bpy.app.handlers.persistent  # type: ignore[misc, untyped-decorator, unused-ignore]
def stop_all(*_: Any) -> None:
    while solvers:
        solvers.popitem()[1].close()


def handlers() -> list[tuple[Any, Any]]:
    lists = bpy.app.handlers
    return [(lists.depsgraph_update_post, pose_all), (lists.frame_change_post, pose_all), (lists.load_pre, stop_all)]
