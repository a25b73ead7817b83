# SPDX-License-Identifier: MIT OR GPL-3.0-or-later
"""A mesh's bindings. Each is a modifier, whose nodes also keep the model and the cage at rest."""

import re
import zlib
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from numpy.typing import NDArray

from .nodes import AXES, deform_nodes
from .program import positions

MODIFIER = "vbc"
MESH_ATTRIBUTES = ("vbc_first_weight", "vbc_rest")


def bindings_of(target: Any) -> list[Any]:
    """Their modifiers: vbc, vbc_2 and so on."""
    return [
        own
        for own in target.modifiers
        if re.fullmatch(MODIFIER + r"(_\d+)?", own.name) and getattr(own, "node_group", None)
    ]


def sources_of(modifier: Any) -> list[Any]:
    """The cage, and then the table."""
    return [node.inputs[0].default_value for node in modifier.node_group.nodes if node.type == "OBJECT_INFO"] or [None]


def picked_binding(target: Any) -> Any:
    """That of the cage that is picked, or else the first, or None."""
    by_name = sorted(bindings_of(target), key=lambda own: (sources_of(own)[0] != target.vbc_cage, own.name))
    return by_name[0] if by_name else None


def stored_rest(modifier: Any) -> NDArray[np.float64] | None:
    stored = modifier.node_group.get("vbc_cage_rest")
    return None if stored is None else np.array(stored).reshape(-1, 3)


def must_turn(target: Any) -> bool:
    """Whether anything moves the vertices before a binding does."""
    return target.data.shape_keys is not None or len(bindings_of(target)) > 1


def set_attribute(mesh: Any, name: str, values: NDArray[Any]) -> None:
    kind = "FLOAT_VECTOR" if values.ndim == 2 else "INT" if values.dtype.kind == "i" else "FLOAT"
    mesh.attributes.new(name, kind, "POINT").data.foreach_set("vector" if values.ndim == 2 else "value", values.ravel())


def fingerprint(mesh: Any, with_positions: bool) -> str:
    """Changes when the mesh's vertices are renumbered, added or removed, or if asked, moved."""
    corners = np.empty(len(mesh.loops), np.int32)
    mesh.loops.foreach_get("vertex_index", corners)
    return f"{len(mesh.vertices)} {zlib.crc32((positions(mesh) if with_positions else corners).tobytes())}"


def fingerprints(target: Any, cage: Any) -> dict[str, str]:
    """What a binding depends on, each under the message for when it has changed. Posing the cage changes none."""
    options = (target.vbc_handles, target.vbc_keep_outside, target.vbc_falloff if target.vbc_keep_outside else 0)
    return {
        "The mesh was edited": fingerprint(target.data, True),
        "The cage's vertices or faces changed": fingerprint(cage.data, False),
        "The options changed": repr(options),
    }


def staleness(target: Any) -> str:
    """Why the mesh should be bound again; empty if it need not be, or is not bound."""
    if (modifier := picked_binding(target)) is None:
        return ""
    tree, sources = modifier.node_group, sources_of(modifier)
    if sources[0] is None or not sources[0].users_collection:
        return "The cage was removed"
    if target.vbc_cage not in (None, sources[0]):
        return "Another cage was picked"
    if "vbc_bound" in tree:
        now = fingerprints(target, sources[0])
        unturned = "Shape keys were added" if must_turn(target) and not tree.get("vbc_turns", True) else ""
        return next((reason for reason, value in tree["vbc_bound"].items() if now.get(reason) != value), unturned)
    # An older file has no fingerprints, but its table tells how many vertices were bound.
    rows = sources[-1].data.attributes["mesh_vertex"].data
    return "The mesh was edited" if rows[len(rows) - 1].value + 1 != len(target.data.vertices) else ""


def unbind(target: Any, name: str = MODIFIER) -> None:
    """The table and the nodes lose their last user, so they are not saved again."""
    if name in target.modifiers:
        target.modifiers.remove(target.modifiers[name])
    for attribute in (prefix + name.removeprefix(MODIFIER) for prefix in MESH_ATTRIBUTES):
        if attribute in target.data.attributes:
            target.data.attributes.remove(target.data.attributes[attribute])


def make_table(
    target: Any, corners: NDArray[np.float64], folder: Path, turns: bool, is_local: bool
) -> tuple[Any, NDArray[np.int32]]:
    """A point for each weight in the folder's weights.mtx, and each vertex's first one."""
    entries = np.fromstring((folder / "weights.mtx").read_text().split("\n", 3)[3], sep=" ").reshape(-1, 3)
    # A vertex that stays in place has no weights, but the nodes look up a row for each.
    numbers = np.arange(1, len(target.data.vertices) + 1)
    entries = np.r_[entries, np.setdiff1d(numbers, entries[:, 0])[:, None] * [1, 0, 0] + [0, 1, 0]]
    entries = entries[np.argsort(entries[:, 0], kind="stable")]
    rows, columns = (entries[:, :2].T - 1).astype(np.int32)
    firsts = np.searchsorted(rows, numbers - 1).astype(np.int32)
    values = {"mesh_vertex": rows, "cage_vertex": columns, "weight": entries[:, 2].astype(np.float32)}
    values["cage_rest"] = corners[columns].astype(np.float32)
    if turns:
        slopes = np.load(folder / "gradients.npy", mmap_mode="r")[rows, columns]
        # A weight that is just zero has no row, so the others' slopes are made to sum to the whole's again.
        slopes -= values["weight"][:, None] * np.add.reduceat(slopes, firsts)[rows] * (not is_local)
        spread = [axis for axis in range(3) if slopes.shape[1] == 3 or axis != np.ptp(corners, axis=0).argmin()]
        for axis, name in enumerate(AXES):
            own = slopes[:, spread.index(axis)] if axis in spread else np.zeros(len(rows))
            values["slope_" + name] = np.ascontiguousarray(own, np.float32)
    table = bpy.data.meshes.new(f"{target.name} vbc weights")
    table.vertices.add(len(entries))
    for name, column in values.items():
        set_attribute(table, name, column)
    return bpy.data.objects.new(table.name, table), firsts


def attach(
    target: Any, name: str, cage: Any, corners: NDArray[np.float64], folder: Path, turns: bool, is_local: bool
) -> Any:
    """Makes the modifier of that name from the folder's weights, in place of any that has it. Returns its nodes."""
    table, firsts = make_table(target, corners, folder, turns, is_local)
    suffix = name.removeprefix(MODIFIER)
    tree = deform_nodes(cage, table, suffix, turns)
    tree["vbc_turns"], tree["vbc_cage_rest"] = turns, corners.ravel().tolist()
    tree["vbc_model"] = (folder / "model.vbc").read_bytes()
    earlier = getattr(target.modifiers.get(name), "node_group", None)
    if earlier is not None and "Mask" in earlier.nodes:
        tree.nodes["Mask"].string = earlier.nodes["Mask"].string
        tree.nodes["Strength"].outputs[0].default_value = earlier.nodes["Strength"].outputs[0].default_value
    if target.data.users > 1:  # another object may have a binding of its own
        target.data = target.data.copy()
    unbind(target, name)
    set_attribute(target.data, "vbc_first_weight" + suffix, firsts)
    set_attribute(target.data, "vbc_rest" + suffix, positions(target.data))
    target.modifiers.new(name, "NODES").node_group = tree

    def size_of(modifier: Any) -> float:
        rest = stored_rest(modifier)
        return np.inf if rest is None else float(np.ptp(rest, axis=0).max())

    # A small cage goes first, so that a large one carries its edit along.
    with bpy.context.temp_override(object=target):
        for index, own in enumerate([own.name for own in sorted(bindings_of(target), key=size_of)]):
            bpy.ops.object.modifier_move_to_index(modifier=own, index=index)
    return tree
