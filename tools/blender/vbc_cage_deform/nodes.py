# SPDX-License-Identifier: MIT OR GPL-3.0-or-later
"""The Geometry Nodes that apply a table of weights."""

from typing import Any

import bpy

AXES = "xyz"


class Builder:
    def __init__(self) -> None:
        self.tree = bpy.data.node_groups.new("vbc Cage Deform", "GeometryNodeTree")
        if hasattr(self.tree, "interface"):  # from Blender 4 on
            for direction in ("INPUT", "OUTPUT"):
                self.tree.interface.new_socket("Geometry", in_out=direction, socket_type="NodeSocketGeometry")
        else:
            for sockets in (self.tree.inputs, self.tree.outputs):
                sockets.new("NodeSocketGeometry", "Geometry")

    def node(self, kind: str, inputs: dict[int, Any], output: int = 0, **properties: str) -> Any:
        """Sockets are counted among those in use, since their names differ between versions of Blender."""
        made = self.tree.nodes.new(kind)
        made.location = (200 * len(self.tree.nodes), 0)
        for name, value in properties.items():
            setattr(made, name, value)
        sockets = [socket for socket in made.inputs if socket.enabled]
        for index, source in inputs.items():
            if isinstance(source, bpy.types.NodeSocket):
                self.tree.links.new(source, sockets[index])
            else:
                sockets[index].default_value = source
        results = [socket for socket in made.outputs if socket.enabled]
        return results[output] if results else None

    def attribute(self, name: Any, kind: str = "FLOAT_VECTOR") -> Any:
        return self.node("GeometryNodeInputNamedAttribute", {0: name}, data_type=kind)

    def vectors(self, operation: str, first: Any, second: Any) -> Any:
        return self.node("ShaderNodeVectorMath", {0: first, 1: second}, operation=operation)

    def geometry(self, source: Any) -> Any:
        return self.node("GeometryNodeObjectInfo", {0: source}, output=-1, transform_space="RELATIVE")

    def sample(self, geometry: Any, value: Any, index: str) -> Any:
        inputs = {0: geometry, 1: value, 2: self.attribute(index, "INT")}
        return self.node("GeometryNodeSampleIndex", inputs, data_type="FLOAT_VECTOR")

    def share(self) -> Any:
        """The strength, times the vertex group that is named, if one is."""
        strength, group = (
            self.node("ShaderNodeValue", {}, name="Strength"),
            self.node("FunctionNodeInputString", {}, name="Mask"),
        )
        strength.default_value = 1
        is_unmasked = self.node("FunctionNodeCompare", {0: group}, data_type="STRING", operation="EQUAL")
        mask = self.node("ShaderNodeMath", {0: self.attribute(group, "FLOAT"), 1: is_unmasked}, operation="MAXIMUM")
        return self.node("ShaderNodeMath", {0: mask, 1: strength}, operation="MULTIPLY")


def deform_nodes(cage: Any, table: Any, suffix: str, turns: bool) -> Any:
    """A vertex moves by the sum of weight * cage motion over its rows of the table.

    With `turns`, the table has the weights' gradients too. They turn whatever shape keys and earlier modifiers have
    added to the vertex.
    """
    make = Builder()
    position = make.node("GeometryNodeInputPosition", {})
    corner = make.sample(make.geometry(cage), position, "cage_vertex")
    motion, rows = make.vectors("SUBTRACT", corner, make.attribute("cage_rest")), make.geometry(table)

    def weighted_motion(weight: str) -> Any:
        terms = {
            0: make.vectors("MULTIPLY", motion, make.attribute(weight, "FLOAT")),
            1: make.attribute("mesh_vertex", "INT"),
        }
        total = make.node("GeometryNodeAccumulateField", terms, output=2, data_type="FLOAT_VECTOR")
        return make.sample(rows, total, "vbc_first_weight" + suffix)

    offset = weighted_motion("weight")
    for index, axis in enumerate(AXES if turns else ""):
        added = make.vectors("SUBTRACT", position, make.attribute("vbc_rest" + suffix))
        along = make.node("ShaderNodeSeparateXYZ", {0: added}, output=index)
        offset = make.vectors("ADD", offset, make.vectors("MULTIPLY", weighted_motion("slope_" + axis), along))
    inputs = {0: make.node("NodeGroupInput", {}), 3: make.vectors("MULTIPLY", offset, make.share())}
    make.node("NodeGroupOutput", {0: make.node("GeometryNodeSetPosition", inputs)})
    return make.tree
