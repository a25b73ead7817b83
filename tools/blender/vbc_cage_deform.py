"""A Blender add-on that makes a cage for a mesh, and binds the mesh to it, with vbc.

The weights are stored in a hidden object and applied by a Geometry Nodes modifier, so a saved file deforms and renders
without this add-on or vbc. This one file is also the extension, which has the program in a folder beside it.
"""

import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
import zlib
from collections.abc import Generator
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from numpy.typing import NDArray

bl_info = {
    "name": "vbc Cage Deform",
    "description": "Bind a mesh to a cage with variational barycentric coordinates",
    "location": "Properties > Modifiers > vbc Cage Deform",
    "blender": (3, 4, 0),
    "version": (0, 1, 0),
    "category": "Rigging",
}

MODIFIER = "vbc"
MESH_ATTRIBUTES = ("vbc_first_weight", "vbc_rest")
# Work that runs vbc in the background. Each next() returns within milliseconds with a line of status, until it is done.
Job = Generator[str, None, None]


class BindError(Exception):
    pass


def positions(mesh: Any) -> NDArray[np.float32]:
    values = np.empty(3 * len(mesh.vertices), np.float32)
    mesh.vertices.foreach_get("co", values)
    return values.reshape(-1, 3)


def write_obj(path: Path, points: NDArray[Any], mesh: Any) -> None:
    lines = [f"v {x} {y} {z}" for x, y, z in points]
    for tag, items in (("f", mesh.polygons), ("l", [] if mesh.polygons else mesh.edges)):
        lines += [" ".join([tag, *(str(index + 1) for index in item.vertices)]) for item in items]
    path.write_text("\n".join(lines) + "\n")


def write_cage(path: Path, cage: Any, target: Any, depsgraph: Any) -> NDArray[np.float64]:
    """As it is now, modifiers and shape keys included, in the target's own coordinates. Returns its vertices."""
    mesh = cage.evaluated_get(depsgraph).data
    matrix = np.array(target.matrix_world.inverted_safe() @ cage.matrix_world)
    corners: NDArray[np.float64] = positions(mesh) @ matrix[:3, :3].T + matrix[:3, 3]
    write_obj(path, corners, mesh)
    return corners


def set_attribute(mesh: Any, name: str, values: NDArray[Any]) -> None:
    kind = "FLOAT_VECTOR" if values.ndim == 2 else "INT" if values.dtype.kind == "i" else "FLOAT"
    mesh.attributes.new(name, kind, "POINT").data.foreach_set("vector" if values.ndim == 2 else "value", values.ravel())


def deform_nodes(cage: Any, table: Any) -> Any:
    """offset = (sum of weight * cage position over the vertex's rows of the table) - that sum at rest"""
    tree = bpy.data.node_groups.new("vbc Cage Deform", "GeometryNodeTree")
    if hasattr(tree, "interface"):  # from Blender 4 on
        for direction in ("INPUT", "OUTPUT"):
            tree.interface.new_socket("Geometry", in_out=direction, socket_type="NodeSocketGeometry")
    else:
        for sockets in (tree.inputs, tree.outputs):
            sockets.new("NodeSocketGeometry", "Geometry")

    def node(kind: str, inputs: dict[int, Any], output: int = 0, **properties: str) -> Any:
        """Sockets are counted among those in use, since their names differ between versions of Blender."""
        made = tree.nodes.new(kind)
        made.location = (200 * len(tree.nodes), 0)
        for name, value in properties.items():
            setattr(made, name, value)
        sockets = [socket for socket in made.inputs if socket.enabled]
        for index, source in inputs.items():
            if isinstance(source, bpy.types.NodeSocket):
                tree.links.new(source, sockets[index])
            else:
                sockets[index].default_value = source
        results = [socket for socket in made.outputs if socket.enabled]
        return results[output] if results else None

    def attribute(name: str, kind: str) -> Any:
        return node("GeometryNodeInputNamedAttribute", {0: name}, data_type=kind)

    def sample(source: Any, value: Any, index: str) -> Any:
        geometry = node("GeometryNodeObjectInfo", {0: source}, output=-1, transform_space="RELATIVE")
        return node(
            "GeometryNodeSampleIndex", {0: geometry, 1: value, 2: attribute(index, "INT")}, data_type="FLOAT_VECTOR"
        )

    corner = sample(cage, node("GeometryNodeInputPosition", {}), "cage_vertex")
    term = node("ShaderNodeVectorMath", {0: corner, 1: attribute("weight", "FLOAT")}, operation="MULTIPLY")
    total = node(
        "GeometryNodeAccumulateField", {0: term, 1: attribute("mesh_vertex", "INT")}, output=2, data_type="FLOAT_VECTOR"
    )
    posed, rest = sample(table, total, "vbc_first_weight"), attribute("vbc_rest", "FLOAT_VECTOR")
    offset = node("ShaderNodeVectorMath", {0: posed, 1: rest}, operation="SUBTRACT")
    node("NodeGroupOutput", {0: node("GeometryNodeSetPosition", {0: node("NodeGroupInput", {}), 3: offset})})
    return tree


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
    tree = getattr(target.modifiers.get(MODIFIER), "node_group", None)
    if tree is None:
        return ""
    # The first object that the nodes look at is the cage.
    sources = [node.inputs[0].default_value for node in tree.nodes if node.type == "OBJECT_INFO"]
    if not sources or sources[0] is None or not sources[0].users_collection:
        return "The cage was removed"
    if target.vbc_cage not in (None, sources[0]):
        return "Another cage was picked"
    if "vbc_bound" in tree:
        now = fingerprints(target, sources[0])
        return next((reason for reason, value in tree["vbc_bound"].items() if now.get(reason) != value), "")
    # An older file has no fingerprints, but its table tells how many vertices were bound.
    rows = sources[-1].data.attributes["mesh_vertex"].data
    return "The mesh was edited" if rows[len(rows) - 1].value + 1 != len(target.data.vertices) else ""


def unbind(target: Any) -> None:
    """The table and the nodes lose their last user, so they are not saved again."""
    if MODIFIER in target.modifiers:
        target.modifiers.remove(target.modifiers[MODIFIER])
    for name in MESH_ATTRIBUTES:
        if name in target.data.attributes:
            target.data.attributes.remove(target.data.attributes[name])


def attach(target: Any, cage: Any, corners: NDArray[np.float64], weights_file: Path, bound: dict[str, str]) -> None:
    entries = np.fromstring(weights_file.read_text().split("\n", 3)[3], sep=" ").reshape(-1, 3)
    # A vertex that stays in place has no weights, but the nodes look up a row for each.
    numbers = np.arange(1, len(target.data.vertices) + 1)
    entries = np.r_[entries, np.setdiff1d(numbers, entries[:, 0])[:, None] * [1, 0, 0] + [0, 1, 0]]
    entries = entries[np.argsort(entries[:, 0], kind="stable")]
    rows, columns = (entries[:, :2].T - 1).astype(np.int32)
    firsts = np.searchsorted(rows, numbers - 1).astype(np.int32)
    # The sums at rest are the vertices, unless these follow only in part or lie off a 2D cage's plane.
    rest = np.add.reduceat(entries[:, 2:] * corners[columns], firsts).astype(np.float32)
    table = bpy.data.meshes.new(f"{target.name} vbc weights")
    table.vertices.add(len(entries))
    for name, values in (("mesh_vertex", rows), ("cage_vertex", columns), ("weight", entries[:, 2].astype(np.float32))):
        set_attribute(table, name, values)

    unbind(target)
    if target.data.users > 1:  # another object may have a binding of its own
        target.data = target.data.copy()
    set_attribute(target.data, "vbc_first_weight", firsts)
    set_attribute(target.data, "vbc_rest", rest)
    tree = deform_nodes(cage, bpy.data.objects.new(table.name, table))
    tree["vbc_bound"] = bound
    target.modifiers.new(MODIFIER, "NODES").node_group = tree
    with bpy.context.temp_override(object=target):
        bpy.ops.object.modifier_move_to_index(modifier=MODIFIER, index=0)


def find_program(program: str) -> Path:
    """The extension's own, unless the preferences name another."""
    own = Path(__file__).parent / "bin" / ("vbc.exe" if sys.platform == "win32" else "vbc")
    if program in ("", "vbc") and own.exists():
        if not os.access(own, os.X_OK):  # Blender's unzipping drops the permission
            own.chmod(0o755)
        return own
    found = shutil.which(bpy.path.abspath(program))
    if found is None:
        raise BindError(f"Cannot find '{program}'. Set the path of the vbc program in the add-on's preferences.")
    return Path(found).resolve()


def run(program: str, command: str, folder: Path, warnings: list[str]) -> Job:
    hidden = getattr(subprocess, "CREATE_NO_WINDOW", 0)  # or Windows would flash a console
    try:
        with (folder / "log").open("w") as log:
            process = subprocess.Popen(
                [find_program(program), *command.split()], cwd=folder, stderr=log, creationflags=hidden
            )
    except OSError as error:
        raise BindError(f"Cannot start vbc: {error}") from error
    try:
        while process.poll() is None:
            lines = (folder / "log").read_text("utf-8", "replace").splitlines()
            yield lines[-1] if lines else "working"
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(0.005)
    finally:
        process.kill()
        process.wait()
    lines = (folder / "log").read_text("utf-8", "replace").splitlines()
    if process.returncode != 0:
        errors = [line for line in lines if line.startswith("vbc: error")]
        raise BindError(errors[0] if errors else "vbc was stopped")
    warnings += [line for line in lines if line.startswith("vbc: warning")]


def bind(program: str, target: Any, cage: Any, warnings: list[str]) -> Job:
    rest, names = positions(target.data), (target.name, cage.name)
    bound, preset = fingerprints(target, cage), "draft" if target.vbc_draft else "fast"
    handles = "--handles" if target.vbc_handles else ""
    outside = f"--outside keep --falloff {target.vbc_falloff}" if target.vbc_keep_outside else ""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        corners = write_cage(folder / "cage.obj", cage, target, bpy.context.evaluated_depsgraph_get())
        np.save(folder / "mesh.npy", rest)
        yield from run(
            program, f"train cage.obj --mesh mesh.npy -o model.vbc --preset {preset} {handles}", folder, warnings
        )
        yield from run(program, f"weights model.vbc mesh.npy -o weights.mtx {outside}", folder, warnings)
        # By name, because an undo in the meantime replaces every object.
        target, cage = (bpy.data.objects.get(name) for name in names)
        if target is None or cage is None or target.mode != "OBJECT" or len(target.data.vertices) != len(rest):
            raise BindError("The mesh or the cage was edited or removed during binding.")
        attach(target, cage, corners, folder / "weights.mtx", bound)


def make_cage(program: str, target: Any, flags: str, warnings: list[str]) -> Job:
    """Adds a cage around the target's own vertices, which are what gets bound, and picks it as the target's cage."""
    name = target.name
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_obj(folder / "mesh.obj", positions(target.data), target.data)
        yield from run(program, f"cage mesh.obj -o cage.obj {flags}", folder, warnings)
        lines = [line.split() for line in (folder / "cage.obj").read_text().splitlines()]
    if (target := bpy.data.objects.get(name)) is None:
        raise BindError("The mesh was removed while its cage was made.")
    mesh = bpy.data.meshes.new(f"{name} cage")
    edges, faces = ([[int(word) - 1 for word in line[1:]] for line in lines if line[:1] == [tag]] for tag in "lf")
    mesh.from_pydata([[float(word) for word in line[1:4]] for line in lines if line[:1] == ["v"]], edges, faces)
    cage = bpy.data.objects.new(mesh.name, mesh)
    cage.matrix_world, cage.display_type, cage.hide_render = target.matrix_world.copy(), "WIRE", True
    target.users_collection[0].objects.link(cage)
    target.vbc_cage, target.vbc_handles = cage, True  # for a lattice's inner vertices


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
        program = context.preferences.addons[__name__].preferences.program
        self.job = self.make_job(program, context.object)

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

    @classmethod
    def poll(cls, context: Any) -> bool:
        return context.mode == "OBJECT" and context.object is not None and context.object.vbc_cage is not None

    def make_job(self, program: str, target: Any) -> Job:
        return bind(program, target, target.vbc_cage, self.warnings)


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


class Unbind(bpy.types.Operator):
    """Remove this mesh's binding"""

    bl_idname = "object.vbc_unbind"
    bl_label = "Unbind"
    bl_options = {"REGISTER", "UNDO"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        return context.mode == "OBJECT" and context.object is not None and MODIFIER in context.object.modifiers

    def execute(self, context: Any) -> set[str]:
        unbind(context.object)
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
        for name in SETTINGS:
            self.layout.prop(context.object, name)
        if context.mode == "OBJECT" and (reason := context.object.vbc_stale):
            self.layout.label(text=f"{reason}. Bind again, with the cage at rest.", icon="ERROR")
        row = self.layout.row()
        row.operator(Bind.bl_idname)
        row.operator(Unbind.bl_idname)


CLASSES = (Preferences, MakeCage, Bind, Unbind, Panel)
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
}


def register() -> None:
    for item in CLASSES:
        bpy.utils.register_class(item)
    for name, setting in SETTINGS.items():
        setattr(bpy.types.Object, name, setting)
    bpy.types.Object.vbc_stale = bpy.props.StringProperty(description="Why to bind again, if at all", get=staleness)


def unregister() -> None:
    for name in [*SETTINGS, "vbc_stale"]:
        delattr(bpy.types.Object, name)
    for item in reversed(CLASSES):
        bpy.utils.unregister_class(item)
