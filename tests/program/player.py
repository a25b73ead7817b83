"""Checks a GLB against rules of the glTF specification, and plays it as that says."""

import numpy as np
import scenes


def array_of(glb, index):
    accessor = glb.json["accessors"][index]
    kind, width = np.dtype(scenes.KINDS[accessor["componentType"]]), scenes.WIDTHS[accessor["type"]]

    def stored(owner, count, kind, width):
        view = glb.json["bufferViews"][owner["bufferView"]]
        start = view.get("byteOffset", 0) + owner.get("byteOffset", 0)
        stride = view.get("byteStride", kind.itemsize * width)
        assert start % kind.itemsize == 0 and view.get("byteStride", 0) % 4 == 0
        assert owner.get("byteOffset", 0) + stride * (count - 1) + kind.itemsize * width <= view["byteLength"]
        return np.ndarray((count, width), kind, glb.buffer, start, (stride, kind.itemsize))

    values = np.zeros((accessor["count"], width))
    if "bufferView" in accessor:
        values[:] = stored(accessor, accessor["count"], kind, width)
    if sparse := accessor.get("sparse"):
        rows = stored(sparse["indices"], sparse["count"], np.dtype(scenes.KINDS[sparse["indices"]["componentType"]]), 1)
        assert (np.diff(np.int64(rows[:, 0])) > 0).all()
        values[rows[:, 0]] = stored(sparse["values"], sparse["count"], kind, width)
    assert np.isfinite(values).all()
    if "min" in accessor:
        assert np.array_equal(np.float32([accessor["min"], accessor["max"]]), [values.min(0), values.max(0)])
    return np.maximum(values / np.iinfo(kind).max, -1) if accessor.get("normalized") else values


def check(glb):
    accessors = glb.json["accessors"]
    arrays = [array_of(glb, index) for index in range(len(accessors))]
    assert all(value != [] and value is not None for value in glb.json.values())
    for primitive in (primitive for mesh in glb.json["meshes"] for primitive in mesh["primitives"]):
        own = {name: arrays[index] for name, index in primitive["attributes"].items()}
        for holder in (primitive["attributes"], *primitive.get("targets", [])):
            assert "min" in accessors[holder["POSITION"]] and len(arrays[holder["POSITION"]]) == len(own["POSITION"])
            if accessors[holder["POSITION"]]["componentType"] != 5126:
                assert "KHR_mesh_quantization" in glb.json["extensionsRequired"]
        assert np.allclose(np.linalg.norm(own.get("NORMAL", [[1]]), axis=1), 1, atol=5e-4)
        if "WEIGHTS_0" in own:
            assert own["WEIGHTS_0"].min() >= 0 and np.abs(own["WEIGHTS_0"].sum(1) - 1).max() < 8e-7
            used = np.sort(np.where(own["WEIGHTS_0"] > 0, own["JOINTS_0"], -1 - np.arange(4)), axis=1)
            assert (np.diff(used) > 0).all()
    for animation in glb.json.get("animations", []):
        for channel in animation["channels"]:
            sampler = animation["samplers"][channel["sampler"]]
            assert "min" in accessors[sampler["input"]] and (np.diff(arrays[sampler["input"]][:, 0]) > 0).all()
            assert "matrix" not in glb.json["nodes"][channel["target"]["node"]]
            if channel["target"]["path"] == "rotation" and sampler.get("interpolation") != "CUBICSPLINE":
                assert np.allclose(np.linalg.norm(arrays[sampler["output"]], axis=1), 1, atol=5e-4)


def matrix_of(node):
    if "matrix" in node:
        return np.reshape(node["matrix"], (4, 4)).T
    *axis, w = node.get("rotation", [0, 0, 0, 1])
    cross = np.cross(np.eye(3), axis)
    matrix = np.eye(4)
    matrix[:3, :3] = (np.eye(3) + 2 * w * cross + 2 * cross @ cross) * node.get("scale", 1)
    matrix[:3, 3] = node.get("translation", 0)
    return matrix


def play(path, key=None):
    """The vertices of the first mesh at that key of the first clip, or as the file stands."""
    glb = scenes.Glb(path)
    check(glb)
    nodes = [dict(node) for node in glb.json["nodes"]]
    for channel in glb.json["animations"][0]["channels"] if key is not None else []:
        sampler = glb.json["animations"][0]["samplers"][channel["sampler"]]
        keys = array_of(glb, sampler["output"]).reshape(len(array_of(glb, sampler["input"])), -1)
        nodes[channel["target"]["node"]][channel["target"]["path"]] = keys[min(key, len(keys) - 1)]
    parents = {child: index for index, node in enumerate(nodes) for child in node.get("children", [])}

    def world(index):
        return (world(parents[index]) if index in parents else np.eye(4)) @ matrix_of(nodes[index])

    index, node = next((index, node) for index, node in enumerate(nodes) if "mesh" in node)
    mesh = glb.json["meshes"][node["mesh"]]
    attributes = {name: array_of(glb, at) for name, at in mesh["primitives"][0]["attributes"].items()}
    points = attributes["POSITION"]
    shares = node.get("weights", mesh.get("weights", []))
    for share, target in zip(shares, mesh["primitives"][0].get("targets", []), strict=False):
        points = points + share * array_of(glb, target["POSITION"])
    points = np.c_[points, np.ones(len(points))]
    if "skin" not in node:
        return (points @ world(index).T)[:, :3]
    skin = glb.json["skins"][node["skin"]]
    inverses = array_of(glb, skin["inverseBindMatrices"]).reshape(-1, 4, 4).transpose(0, 2, 1)
    bones = np.array([world(joint) for joint in skin["joints"]]) @ inverses
    return np.einsum("vk,vkij,vj->vi", attributes["WEIGHTS_0"], bones[np.int32(attributes["JOINTS_0"])], points)[:, :3]
