"""vbc's skins and fits beside Dem Bones and Blender's automatic weights.

It needs numpy, pillow and py-dem-bones, or Blender.

skins.py bake CAGE MESH.obj POSED_CAGE
skins.py fit SEQUENCE.npz       with the arrays rest, triangles and frames
skins.py rig MESH.obj JOINTS.csv JOINT AXIS DEGREES
skins.py morphs EXAMPLES.npz SHARE   with the arrays rest, frames, and skins: each vertex's 3 x 4 matrix in each frame
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests/program"))

from player import play  # noqa: E402
from scenes import Glb  # noqa: E402

FRAMES, BONES, CAGE_VERTICES = 24, 32, 160

AUTOMATIC_WEIGHTS = """
import bpy, json, sys
vertices, triangles, bones = json.load(open(sys.argv[-1]))
mesh = bpy.data.objects.new("mesh", bpy.data.meshes.new("mesh"))
mesh.data.from_pydata(vertices, [], triangles)
rig = bpy.data.objects.new("rig", bpy.data.armatures.new("rig"))
bpy.ops.object.select_all(action="DESELECT")
for item in (mesh, rig):
    bpy.context.scene.collection.objects.link(item)
    item.select_set(True)
bpy.context.view_layer.objects.active = rig
bpy.ops.object.mode_set(mode="EDIT")
for name, head, tail in bones:
    bone = rig.data.edit_bones.new(name)
    bone.head, bone.tail = head, tail
bpy.ops.object.mode_set(mode="OBJECT")
bpy.ops.object.parent_set(type="ARMATURE_AUTO")
weights = [{mesh.vertex_groups[use.group].name: use.weight for use in vertex.groups} for vertex in mesh.data.vertices]
json.dump(weights, open(sys.argv[-1], "w"))
"""


def vbc(*words: object) -> float:
    """Returns its seconds."""
    start = time.perf_counter()
    subprocess.run([ROOT / "build/vbc", *map(str, words), "-q"], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def read_obj(path: Path) -> tuple[Any, Any]:
    lines = [line.split() for line in path.read_text().splitlines()]
    faces = [[int(word.split("/")[0]) - 1 for word in line[1:]] for line in lines if line[:1] == ["f"]]
    triangles = [[face[0], face[k - 1], face[k]] for face in faces for k in range(2, len(face))]
    return np.array([line[1:4] for line in lines if line[:1] == ["v"]], float), np.array(triangles)


def write_plain(vertices: Any, triangles: Any, path: Path) -> Path:
    """Without seams, so that a GLB has the same vertices."""
    lines = [f"v {x} {y} {z}\n" for x, y, z in vertices] + [f"f {a} {b} {c}\n" for a, b, c in triangles + 1]
    path.write_text("".join(lines))
    return path


def creases(rest: Any, posed: Any, triangles: Any) -> dict[str, float]:
    """The change of dihedral angle in degrees, over the edges that are nearly flat at rest."""
    edges = np.sort(triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1) @ [len(rest), 1]
    order = np.argsort(edges)
    shared = np.flatnonzero(np.diff(edges[order]) == 0)

    def angles(points: Any) -> Any:
        normals = np.cross(*(points[triangles[:, k]] - points[triangles[:, 0]] for k in (1, 2)))
        one, other = normals[order[shared] // 3], normals[order[shared + 1] // 3]
        return np.degrees(np.arctan2(np.linalg.norm(np.cross(one, other), axis=1), (one * other).sum(1)))

    change = np.abs(angles(posed) - angles(rest))[angles(rest) < 20]
    return {"crease_mean": change.mean(), "crease_p99": np.percentile(change, 99)}


def dem_bones(rest: Any, triangles: Any, frames: Any) -> tuple[Any, float]:
    import py_dem_bones

    solver = py_dem_bones.DemBones()
    solver.nV, solver.nF, solver.nS, solver.nB, solver.nnz = len(rest), len(frames), 1, BONES, 4
    solver.fStart, solver.subjectID = np.array([0, len(frames)], np.int32), np.zeros(len(frames), np.int32)
    solver.u, solver.v, solver.fv = rest.T, frames.transpose(0, 2, 1).reshape(-1, len(rest)), triangles.tolist()
    start = time.perf_counter()
    solver.compute()
    seconds = time.perf_counter() - start
    bones = np.array(solver.m).reshape(len(frames), 4, -1, 4)[:, :3]
    points = np.c_[rest, np.ones(len(rest))]
    return np.einsum("fibj,bv,vj->fvi", bones, solver.get_weights(), points, optimize=True), seconds


def bake(scratch: Path, cage: str, mesh: str, pose: str) -> dict[str, Any]:
    rest, triangles = read_obj(Path(mesh))
    model, plain = scratch / "model.vbc", write_plain(rest, triangles, scratch / "mesh.obj")
    vbc("train", cage, "-o", model)
    call = "animate", model, plain, cage, pose, "--frames", FRAMES, "-o"
    vbc(*call, scratch / "frames")
    seconds = vbc(*call, scratch / "skin.glb", "--bones", BONES)
    exact = np.array([read_obj(path)[0] for path in sorted((scratch / "frames").iterdir())])
    own = np.array([play(scratch / "skin.glb", frame) for frame in range(FRAMES)])
    results: dict[str, Any] = {"exact": creases(rest, exact[-1], triangles)}
    for name, (played, took) in {"vbc": (own, seconds), "dem_bones": dem_bones(rest, triangles, exact)}.items():
        errors = np.linalg.norm(played - exact, axis=2) / np.ptp(rest, axis=0).max()
        results[name] = {"seconds": took, "rms": np.sqrt((errors**2).mean()), "largest": errors.max()}
        results[name] |= creases(rest, played[-1], triangles)
    return results


def fit(scratch: Path, sequence: str) -> dict[str, Any]:
    """Each side gets one core. A frame's bytes are its posed cage, or its bones' rotations and shifts."""
    rest, triangles, frames = (np.load(sequence)[key] for key in ("rest", "triangles", "frames"))
    mesh, model, fitted = write_plain(rest, triangles, scratch / "mesh.obj"), scratch / "a.vbc", scratch / "b.vbc"
    np.save(cache := scratch / "frames.npy", frames)
    alone = "--threads", 1, "--device", "cpu"
    before = vbc("train", "--mesh", mesh, "--vertices", CAGE_VERTICES, "-o", model, *alone)
    seconds = vbc("fit", model, mesh, cache, "-o", fitted, "--cage-out", scratch / "pose.npy", *alone)
    vbc("bind", fitted, mesh, "--compact", "-o", binding := scratch / "mesh.vbb")
    poses = sorted(scratch.glob("pose_*.npy"))
    for pose in poses:
        vbc("deform", binding, mesh, pose, "-o", scratch / f"played_{pose.name}")
    own = np.array([np.load(scratch / f"played_{pose.name}") for pose in poses])
    results: dict[str, Any] = {
        "vbc": {
            "seconds_to_cage_and_train": before,
            "weight_bytes": binding.stat().st_size,
            "bytes_a_frame": 4 * np.load(poses[0]).size,
        },
        "dem_bones": {"weight_bytes": 12 * len(rest), "bytes_a_frame": 4 * 7 * BONES},
    }
    theirs = dem_bones(rest.astype(float), triangles, frames.astype(float))
    for name, (played, took) in {"vbc": (own, seconds), "dem_bones": theirs}.items():
        errors = np.linalg.norm(played - frames, axis=2) / np.ptp(rest, axis=0).max()
        results[name] |= {"seconds": took, "rms": float(np.sqrt((errors**2).mean())), "largest": float(errors.max())}
    return results


def rig(scratch: Path, mesh: str, joints: str, joint: str, axis: str, degrees: str) -> dict[str, Any]:
    rest, triangles = read_obj(Path(mesh))
    model, plain = scratch / "model.vbc", write_plain(rest, triangles, scratch / "mesh.obj")
    vbc("train", "--mesh", plain, "--skeleton", joints, "-o", model)
    vbc("skin", model, plain, "--skeleton", joints, "-o", scratch / "rigged.glb")
    glb, half = Glb(scratch / "rigged.glb"), np.radians(float(degrees)) / 2
    turn = [*np.sin(half) * np.eye(3)["xyz".index(axis)], np.cos(half)]
    next(node for node in glb.json["nodes"] if node.get("name") == joint)["rotation"] = turn
    (scratch / "bent.glb").write_bytes(glb.bytes())

    table = np.genfromtxt(joints, None, delimiter=",", names=True, encoding="utf-8")
    places = {str(row["name"]): [float(row[key]) for key in "xyz"] for row in table}
    parents = {str(row["name"]): str(row["parent"]) for row in table if row["parent"] in places}
    bones = [(name, places[parent], places[name]) for name, parent in parents.items()]
    (scratch / "data.json").write_text(json.dumps([rest.tolist(), triangles.tolist(), bones]))
    subprocess.run(
        ["blender", "-b", "--python-expr", AUTOMATIC_WEIGHTS, "--", scratch / "data.json"],
        check=True,
        stdout=subprocess.DEVNULL,
    )

    def is_below(name: str) -> bool:
        return name in parents and (parents[name] == joint or is_below(parents[name]))

    weights = json.loads((scratch / "data.json").read_text())
    shares = np.array([[sum(own[name] for name in own if is_below(name)) / sum(own.values())] for own in weights])
    sideways = np.cross(turn[:3], rest - places[joint])
    theirs = rest + shares * 2 * (turn[3] * sideways + np.cross(turn[:3], sideways))
    return {
        name: creases(rest, posed, triangles)
        | {"volume": np.linalg.det(posed[triangles]).sum() / np.linalg.det(rest[triangles]).sum()}
        for name, posed in {"vbc": play(scratch / "bent.glb"), "blender": theirs}.items()
    }


def morphs(_scratch: Path, examples: str, share: str) -> dict[str, Any]:
    """The fewest morph targets that leave that share of the skin's error in the last tenth of the frames.

    They get their best weights for each of those frames, which no engine would know, so the count favours them.
    """
    rest, frames, skins = (np.load(examples)[key] for key in ("rest", "frames", "skins"))
    shifts = np.linalg.solve(skins[..., :3], (frames - skins[..., 3])[..., None])[..., 0] - rest
    taught = len(frames) - len(frames) // 10
    targets = np.linalg.svd(shifts[:taught].reshape(taught, -1), full_matrices=False)[2]
    left, errors = shifts[taught:], []
    for target in targets.reshape(taught, -1, 3):
        errors.append(np.linalg.norm(skins[taught:, ..., :3] @ left[..., None]))
        if errors[-1] <= float(share) * errors[0]:
            break
        left = left - np.multiply.outer(np.tensordot(left, target, 2), target)
    return {"morph_targets": len(errors) - 1, "share": errors[-1] / errors[0]}


if __name__ == "__main__":
    if (sys.argv[1:2], len(sys.argv)) not in ((["bake"], 5), (["fit"], 3), (["rig"], 7), (["morphs"], 4)):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        job: Any = {"bake": bake, "fit": fit, "rig": rig, "morphs": morphs}[sys.argv[1]]
        print(json.dumps(job(Path(folder), *sys.argv[2:]), indent=2))
