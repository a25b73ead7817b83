# SPDX-License-Identifier: MIT OR GPL-3.0-or-later
"""Making a cage and binding, while Blender stays usable."""

import tempfile
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from numpy.typing import NDArray

from .bindings import MODIFIER, attach, bindings_of, fingerprints, must_turn, picked_binding, sources_of, stored_rest
from .program import BindError, Job, positions, run, write_obj


def cage_at_rest(target: Any, cage: Any, replaced: Any, warnings: list[str]) -> tuple[NDArray[np.float64], Any]:
    """Its vertices in the target's own coordinates, and its mesh. That is the cage as it is now, unless it is posed."""
    mesh = cage.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
    matrix = np.array(target.matrix_world.inverted_safe() @ cage.matrix_world)
    corners: NDArray[np.float64] = positions(mesh) @ matrix[:3, :3].T + matrix[:3, 3]
    if replaced is None or sources_of(replaced)[0] != cage:
        return corners, mesh
    rest, own = stored_rest(replaced), positions(cage.data)
    is_deformed = own.shape != corners.shape or not np.allclose(own, positions(mesh), atol=1e-5 * np.ptp(own))
    if rest is None and is_deformed and own.shape == corners.shape:
        raise BindError("The cage is posed, and binding would replace its rest. Go to its rest frame, or unbind first.")
    if rest is None or rest.shape != corners.shape or np.allclose(rest, corners, atol=1e-4 * np.ptp(rest)):
        return corners, mesh
    if is_deformed or cage.animation_data or cage.constraints:
        warnings.append(
            "The cage is posed, so it was bound at its earlier rest. To make this pose its rest, unbind first."
        )
        return rest, mesh
    warnings.append("The cage has been edited, and is now at rest as it stands. Undo brings the earlier binding back.")
    return corners, mesh


def bind(program: str, target: Any, cage: Any, warnings: list[str], add: bool = False) -> Job:
    """With `add`, a cage that is not bound yet joins the mesh's others, and else it replaces the first."""
    rest, names, replaced = positions(target.data), (target.name, cage.name), picked_binding(target)
    name = replaced.name if replaced else MODIFIER
    if add and replaced and sources_of(replaced)[0] != cage:
        replaced, name = (
            None,
            next(f"{MODIFIER}_{n}" for n in range(2, 999) if f"{MODIFIER}_{n}" not in target.modifiers),
        )
    bound, preset = fingerprints(target, cage), "draft" if target.vbc_draft else "fast"
    handles = "--handles" if target.vbc_handles else ""
    outside = f"--outside keep --falloff {target.vbc_falloff}" if target.vbc_keep_outside else ""
    turns = must_turn(target) or (replaced is None and bool(bindings_of(target)))
    corners, mesh = cage_at_rest(target, cage, replaced, warnings)

    def weigh(name: str, cage_name: str, corners: NDArray[np.float64], bound: dict[str, str], outside: str) -> Job:
        flags = outside + " --gradients gradients.npy" * turns
        yield from run(program, f"weights model.vbc mesh.npy -o weights.mtx {flags}", folder, warnings)
        # By name, because an undo in the meantime replaces every object.
        target, cage = bpy.data.objects.get(names[0]), bpy.data.objects.get(cage_name)
        if target is None or cage is None or target.mode != "OBJECT" or len(target.data.vertices) != len(rest):
            raise BindError("The mesh or the cage was edited or removed during binding.")
        tree = attach(target, name, cage, corners, folder, turns, bool(outside))
        tree["vbc_bound"], tree["vbc_outside"] = bound, outside

    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_obj(folder / "cage.obj", corners, mesh)
        np.save(folder / "mesh.npy", rest)
        yield from run(
            program, f"train cage.obj --mesh mesh.npy -o model.vbc --preset {preset} {handles}", folder, warnings
        )
        yield from weigh(name, names[1], corners, bound, outside)
        # The others must now turn what this cage adds.
        for other in [own.name for own in bindings_of(bpy.data.objects[names[0]]) if turns]:
            modifier = bpy.data.objects[names[0]].modifiers[other]
            tree, own_cage, own_rest = modifier.node_group, sources_of(modifier)[0], stored_rest(modifier)
            if own_rest is not None and own_cage is not None and not tree["vbc_turns"]:
                (folder / "model.vbc").write_bytes(tree["vbc_model"])
                yield from weigh(other, own_cage.name, own_rest, dict(tree["vbc_bound"]), tree["vbc_outside"])


def make_cage(program: str, target: Any, flags: str, warnings: list[str]) -> Job:
    """Adds a cage around the target's own vertices, which are what gets bound, and picks it as the target's cage."""
    name = target.name
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_obj(folder / "mesh.obj", positions(target.data), target.data)
        yield from run(program, f"cage mesh.obj -o cage.obj {flags}", folder, warnings)
        if (target := bpy.data.objects.get(name)) is None:
            raise BindError("The mesh was removed while its cage was made.")
        add_cage(target, folder / "cage.obj")


def add_cage(target: Any, path: Path) -> Any:
    lines = [line.split() for line in path.read_text().splitlines()]
    mesh = bpy.data.meshes.new(f"{target.name} cage")
    edges, faces = ([[int(word) - 1 for word in line[1:]] for line in lines if line[:1] == [tag]] for tag in "lf")
    mesh.from_pydata([[float(word) for word in line[1:4]] for line in lines if line[:1] == ["v"]], edges, faces)
    cage = bpy.data.objects.new(mesh.name, mesh)
    cage.matrix_world, cage.display_type, cage.hide_render = target.matrix_world.copy(), "WIRE", True
    target.users_collection[0].objects.link(cage)
    target.vbc_cage, target.vbc_handles = cage, True  # for a lattice's inner vertices
    return cage
