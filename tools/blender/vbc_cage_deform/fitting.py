# SPDX-License-Identifier: MIT OR GPL-3.0-or-later
"""Turns whatever moves an object's vertices, such as a cache, a rig or a simulation, into an animated cage."""

import tempfile
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from .bindings import MODIFIER, attach, fingerprints
from .jobs import add_cage
from .program import BindError, Job, positions, run, write_obj


def evaluated(name: str, frame: int) -> Any:
    """By name, because an undo in the meantime replaces every object."""
    bpy.context.scene.frame_set(frame)
    if (source := bpy.data.objects.get(name)) is None:
        raise BindError("The object was removed during fitting.")
    return source.evaluated_get(bpy.context.evaluated_depsgraph_get())


def record(name: str, frames: range, folder: Path) -> Job:
    """Writes mesh.obj and frames.npy, in the object's coordinates at the first frame."""
    first = evaluated(name, frames[0])
    count, to_first = len(first.data.vertices), first.matrix_world.inverted_safe()
    write_obj(folder / "mesh.obj", positions(first.data), first.data)
    cache = np.empty((len(frames), count, 3), np.float32)
    for index, frame in enumerate(frames):
        source = evaluated(name, frame)
        if (own := len(source.data.vertices)) != count:
            raise BindError(f"The object has {own} vertices in frame {frame}, but {count} in frame {frames[0]}.")
        matrix = np.array(to_first @ source.matrix_world)
        cache[index] = positions(source.data) @ matrix[:3, :3].T + matrix[:3, 3]
        yield f"reading frame {frame}"
    np.save(folder / "frames.npy", cache)


def animate(cage: Any, frames: range, poses: list[Path]) -> None:
    """A shape key for each frame."""
    cage.shape_key_add(name="Basis")
    for frame, pose in zip(frames, poses, strict=True):
        key = cage.shape_key_add(name=f"frame {frame}", from_mix=False)
        key.data.foreach_set("co", np.load(pose).ravel())
        for when in {max(frame - 1, frames[0]), frame, min(frame + 1, frames[-1])}:
            key.value = float(when == frame)
            key.keyframe_insert("value", frame=when)


def fit(program: str, source: Any, frames: range, flags: str, warnings: list[str]) -> Job:
    """Adds a copy of the object as it is in the first frame, bound to a new cage that plays the frames."""
    if len(frames) < 2:
        raise BindError("The scene needs a range of at least two frames.")
    name, shown = source.name, bpy.context.scene.frame_current
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        try:
            yield from record(name, frames, folder)
            for command in (
                f"cage mesh.obj -o cage.obj {flags}",
                "train cage.obj --mesh mesh.obj -o plain.vbc",
                "fit plain.vbc mesh.obj frames.npy -o model.vbc --cage-out pose.npy",
                "weights model.vbc mesh.obj -o weights.mtx",
            ):
                yield from run(program, command, folder, warnings)
            first = evaluated(name, frames[0])
            depsgraph = bpy.context.evaluated_depsgraph_get()
            mesh = bpy.data.meshes.new_from_object(first, preserve_all_data_layers=True, depsgraph=depsgraph)
            copy = bpy.data.objects.new(f"{name} fitted", mesh)
            copy.matrix_world = first.matrix_world.copy()
            bpy.data.objects[name].users_collection[0].objects.link(copy)
            cage = add_cage(copy, folder / "cage.obj")
            tree = attach(copy, MODIFIER, cage, positions(cage.data).astype(float), folder, False, False)
            tree["vbc_bound"], tree["vbc_outside"] = fingerprints(copy, cage), ""
            animate(cage, frames, sorted(folder.glob("pose_*.npy"), key=lambda path: int(path.stem[5:])))
        finally:
            bpy.context.scene.frame_set(shown)
