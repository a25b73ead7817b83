# SPDX-License-Identifier: MIT OR GPL-3.0-or-later
"""A Blender add-on that makes a cage for a mesh, binds the mesh to it and poses it, with vbc.

The weights are stored in a hidden object and applied by a Geometry Nodes modifier, so a saved file deforms and renders
without this add-on or vbc. This package is also the extension, which has the program in a folder within it.
"""

from typing import Any

import bpy

from . import posing
from .bindings import bindings_of, picked_binding, sources_of, staleness, unbind
from .fitting import fit
from .jobs import bind, make_cage
from .program import BindError, Job, chosen_program

bl_info = {
    "name": "vbc Cage Deform",
    "description": "Bind a mesh to a cage with variational barycentric coordinates",
    "location": "Properties > Modifiers > vbc Cage Deform",
    "blender": (3, 4, 0),
    "version": (0, 2, 0),
    "category": "Rigging",
}


class Preferences(bpy.types.AddonPreferences):
    bl_idname = __name__
    program: bpy.props.StringProperty(name="vbc program", subtype="FILE_PATH", default="vbc")  # type: ignore[valid-type]

    def draw(self, context: Any) -> None:
        self.layout.prop(self, "program")


class Background:
    """An operator that runs a job, and leaves Blender usable meanwhile."""

    report: Any

    def make_job(self, program: str, target: Any) -> Job:
        raise NotImplementedError

    def start(self, context: Any) -> None:
        self.warnings: list[str] = []
        self.job = self.make_job(chosen_program(), context.object)

    def advance(self) -> tuple[set[str], str | None]:
        try:
            return {"PASS_THROUGH"}, f"vbc: {next(self.job)}"
        except StopIteration:
            for warning in self.warnings:
                self.report({"WARNING"}, warning)
            return {"FINISHED"}, None
        except BindError as error:
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}, None

    def execute(self, context: Any) -> set[str]:
        """From a script it waits for the result."""
        self.start(context)
        while (outcome := self.advance()[0]) == {"PASS_THROUGH"}:
            pass
        return outcome

    def invoke(self, context: Any, event: Any) -> set[str]:
        self.start(context)
        self.timer = context.window_manager.event_timer_add(0.1, window=context.window)
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Any, event: Any) -> set[str]:
        if event.type not in ("ESC", "TIMER"):
            return {"PASS_THROUGH"}
        outcome, status = ({"CANCELLED"}, None) if event.type == "ESC" else self.advance()
        context.workspace.status_text_set(status)
        if status is None:
            self.cancel(context)
        return outcome

    def cancel(self, context: Any) -> None:
        context.window_manager.event_timer_remove(self.timer)
        self.job.close()


class Bind(Background, bpy.types.Operator):
    """Train coordinates for the cage as it is now, and bind this mesh to it. Esc cancels"""

    bl_idname = "object.vbc_bind"
    bl_label = "Bind"
    bl_options = {"REGISTER", "UNDO"}
    __annotations__ = {
        "add": bpy.props.BoolProperty(name="Add", description="Keep the mesh's other cages", options={"SKIP_SAVE"})
    }

    @classmethod
    def poll(cls, context: Any) -> bool:
        return context.mode == "OBJECT" and context.object is not None and context.object.vbc_cage is not None

    def make_job(self, program: str, target: Any) -> Job:
        return bind(program, target, target.vbc_cage, self.warnings, self.add)


class MakeCage(Background, bpy.types.Operator):
    """Add a cage around this mesh. Esc cancels"""

    bl_idname = "object.vbc_make_cage"
    bl_label = "Make Cage"
    bl_options = {"REGISTER", "UNDO"}

    # Blender reads an operator's properties from its annotations.
    __annotations__ = {
        "vertices": bpy.props.IntProperty(name="Vertices", description="At most; 0 for as many as suit", min=0),
        "clearance": bpy.props.FloatProperty(
            name="Clearance", description="As a share of the longest side", default=0.005, min=0, max=1, precision=3
        ),
        "symmetry": bpy.props.EnumProperty(
            name="Symmetry", items=[(name, name.title(), "") for name in ("auto", "none", "x", "y", "z")]
        ),
        "lattice": bpy.props.IntVectorProperty(
            name="Lattice", description="A box with this many vertices along each axis instead; 0 for none", min=0
        ),
    }

    @classmethod
    def poll(cls, context: Any) -> bool:
        return context.mode == "OBJECT" and context.object is not None and context.object.type == "MESH"

    def make_job(self, program: str, target: Any) -> Job:
        if any(self.lattice):
            flags = "--lattice " + "x".join(str(max(count, 2)) for count in self.lattice)
        else:
            flags = f"--symmetry {self.symmetry}" + (f" --vertices {self.vertices}" if self.vertices else "")
        return make_cage(program, target, f"{flags} --clearance {self.clearance:.6g}", self.warnings)


class Fit(Background, bpy.types.Operator):
    """Add a copy of this object with an animated cage that follows it over the scene's frames. Esc cancels"""

    bl_idname = "object.vbc_fit"
    bl_label = "Fit to Animation"
    bl_options = {"REGISTER", "UNDO"}
    __annotations__ = {
        "vertices": bpy.props.IntProperty(name="Vertices", description="At most; 0 for as many as suit", min=0)
    }

    @classmethod
    def poll(cls, context: Any) -> bool:
        return MakeCage.poll(context)

    def make_job(self, program: str, target: Any) -> Job:
        frames = range(bpy.context.scene.frame_start, bpy.context.scene.frame_end + 1)
        return fit(program, target, frames, f"--vertices {self.vertices}" if self.vertices else "", self.warnings)


class Unbind(bpy.types.Operator):
    """Remove this mesh's binding to the cage that is picked"""

    bl_idname = "object.vbc_unbind"
    bl_label = "Unbind"
    bl_options = {"REGISTER", "UNDO"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        return context.mode == "OBJECT" and context.object is not None and bool(bindings_of(context.object))

    def execute(self, context: Any) -> set[str]:
        unbind(context.object, picked_binding(context.object).name)
        return {"FINISHED"}


class AddPin(bpy.types.Operator):
    """Pin this mesh at the 3D cursor, with an empty that poses it"""

    bl_idname = "object.vbc_add_pin"
    bl_label = "Add Pin"
    bl_options = {"REGISTER", "UNDO"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        return Unbind.poll(context)

    def execute(self, context: Any) -> set[str]:
        target, pin = context.object, bpy.data.objects.new("Pin", None)
        if target.vbc_pins is None:
            target.vbc_pins = bpy.data.collections.new(f"{target.name} pins")
            context.scene.collection.children.link(target.vbc_pins)
        pin.location, pin.empty_display_type, pin.show_in_front = context.scene.cursor.location, "SPHERE", True
        pin.empty_display_size = 0.02 * max(target.dimensions)
        target.vbc_pins.objects.link(pin)
        return {"FINISHED"}


class Panel(bpy.types.Panel):
    bl_idname = "DATA_PT_vbc"
    bl_label = "vbc Cage Deform"
    bl_space_type = "PROPERTIES"
    bl_region_type = "WINDOW"
    bl_context = "modifier"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return context.object is not None and context.object.type == "MESH"

    def draw(self, context: Any) -> None:
        self.layout.operator(MakeCage.bl_idname)
        self.layout.operator(Fit.bl_idname)
        for name in SETTINGS:
            self.layout.prop(context.object, name)
        if context.mode == "OBJECT" and (reason := context.object.vbc_stale):
            self.layout.label(text=f"{reason}. Bind again.", icon="ERROR")
        row = self.layout.row()
        row.operator(Bind.bl_idname)
        row.operator(Bind.bl_idname, text="Add as Second Cage").add = True
        row.operator(Unbind.bl_idname)
        for modifier in bindings_of(context.object):
            if "Mask" in (nodes := modifier.node_group.nodes):
                row = self.layout.row()
                row.prop(
                    nodes["Strength"].outputs[0], "default_value", text=getattr(sources_of(modifier)[0], "name", "")
                )
                row.prop_search(nodes["Mask"], "string", context.object, "vertex_groups", text="Mask")
        self.layout.operator(AddPin.bl_idname)
        if problem := posing.problems.get(context.object.name):
            self.layout.label(text=problem, icon="ERROR")


CLASSES = (Preferences, MakeCage, Fit, Bind, Unbind, AddPin, Panel)
SETTINGS = {
    "vbc_cage": bpy.props.PointerProperty(
        name="Cage", type=bpy.types.Object, poll=lambda self, other: other.type == "MESH" and other != self
    ),
    "vbc_draft": bpy.props.BoolProperty(name="Draft", description="Bind at once, without training"),
    "vbc_handles": bpy.props.BoolProperty(name="Handles", description="Loose vertices in the cage are control points"),
    "vbc_keep_outside": bpy.props.BoolProperty(name="Keep Outside", description="What is outside the cage stays"),
    "vbc_falloff": bpy.props.FloatProperty(
        name="Falloff", description="With Keep Outside, the distance over which the motion fades", min=0, unit="LENGTH"
    ),
    "vbc_pins": bpy.props.PointerProperty(
        name="Pins", description="Its empties pose the cage", type=bpy.types.Collection
    ),
    "vbc_armature": bpy.props.PointerProperty(
        name="Armature",
        description="Its bones pose the cage",
        type=bpy.types.Object,
        poll=lambda self, other: other.type == "ARMATURE",
    ),
}


def register() -> None:
    for item in CLASSES:
        bpy.utils.register_class(item)
    for name, setting in SETTINGS.items():
        setattr(bpy.types.Object, name, setting)
    bpy.types.Object.vbc_stale = bpy.props.StringProperty(description="Why to bind again, if at all", get=staleness)
    for listeners, handler in posing.handlers():
        listeners.append(handler)


def unregister() -> None:
    posing.stop_all()
    for listeners, handler in posing.handlers():
        listeners.remove(handler)
    for name in [*SETTINGS, "vbc_stale"]:
        delattr(bpy.types.Object, name)
    for item in reversed(CLASSES):
        bpy.utils.unregister_class(item)
