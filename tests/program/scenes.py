"""Files that hold more than positions."""

import io
import json
import struct
from pathlib import Path

import numpy as np
from PIL import Image

KINDS = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4, "MAT4": 16}
SQUARE = np.array([[0.2, 0.2, 0.5], [0.8, 0.2, 0.5], [0.8, 0.8, 0.5], [0.2, 0.8, 0.5]])
NORMAL, TANGENT, DELTA = np.array([0, 0.6, 0.8]), np.array([1.0, 0, 0]), np.array([0.05, 0.1, 0])


class Glb:
    """It starts as a square with normals, tangents and a morph target."""

    def __init__(self, path=None):
        if path:
            data = Path(path).read_bytes()
            size = struct.unpack_from("<I", data, 12)[0]
            self.json, self.buffer = json.loads(data[20 : 20 + size]), data[28 + size :]
            return
        self.json = {"asset": {"version": "2.0"}, "scenes": [{"nodes": [0]}], "nodes": [{"mesh": 0, "name": "square"}]}
        self.json |= {"accessors": [], "bufferViews": []}
        self.buffer = b""
        attributes = {"POSITION": SQUARE, "NORMAL": [NORMAL] * 4, "TANGENT": [[*TANGENT, -1]] * 4}
        primitive = {"attributes": {name: self.add(values) for name, values in attributes.items()}}
        primitive["indices"] = self.add(np.c_[[0, 1, 2, 0, 2, 3]], 5125)
        primitive["targets"] = [{"POSITION": self.add([DELTA] * 4)}]
        self.json["meshes"] = [{"primitives": [primitive]}]

    @property
    def primitive(self):
        return self.json["meshes"][0]["primitives"][0]

    def add(self, values, kind=5126):
        values = np.array(values, KINDS[kind])
        self.json["bufferViews"].append({"buffer": 0, "byteOffset": len(self.buffer), "byteLength": values.nbytes})
        self.buffer += values.tobytes()
        shape = next(name for name, width in WIDTHS.items() if width == values.shape[1])
        accessor = {"bufferView": len(self.json["bufferViews"]) - 1, "componentType": kind, "count": len(values)}
        bounds = {"min": values.min(0).tolist(), "max": values.max(0).tolist()}
        self.json["accessors"].append(accessor | bounds | {"type": shape})
        return len(self.json["accessors"]) - 1

    def values(self, index):
        accessor = self.json["accessors"][index]
        start = self.json["bufferViews"][accessor["bufferView"]]["byteOffset"] + accessor.get("byteOffset", 0)
        count, width = accessor["count"], WIDTHS[accessor["type"]]
        return np.frombuffer(self.buffer, KINDS[accessor["componentType"]], count * width, start).reshape(count, width)

    def bytes(self):
        text = json.dumps(self.json | {"buffers": [{"byteLength": len(self.buffer)}]}).encode()
        text += b" " * (-len(text) % 4)
        chunks = struct.pack("<I4s", len(text), b"JSON") + text + struct.pack("<I4s", len(self.buffer), b"BIN\0")
        return struct.pack("<4sII", b"glTF", 2, 12 + len(chunks) + len(self.buffer)) + chunks + self.buffer


def skinned():
    """Its own node's shift must be ignored. The joints lift its four vertices by 0.3, 0.2, 0.2 and 0.1."""
    glb = Glb()
    glb.json["nodes"][0] |= {"skin": 0, "translation": [9, 0, 0]}
    glb.json["nodes"] += [{"translation": [0, 0, 0.3], "children": [2]}, {"translation": [0, 0, 0.8]}]
    glb.json["scenes"][0]["nodes"].append(1)
    lowered = np.eye(4)
    lowered[3, 2] = -1
    glb.json["skins"] = [{"joints": [1, 2], "inverseBindMatrices": glb.add([np.eye(4).ravel(), lowered.ravel()])}]
    glb.primitive["attributes"]["JOINTS_0"] = glb.add([[0, 1, 0, 0]] * 4, 5123)
    glb.primitive["attributes"]["WEIGHTS_0"] = glb.add([[share, 1 - share, 0, 0] for share in (1, 0.5, 0.5, 0)])
    return glb


def instanced():
    """Its two instances are lifted by 0 and 0.5, from an accessor that is sparse and has no view."""
    glb = Glb()
    rows, lifts = (glb.json["accessors"][index] for index in (glb.add([[1]], 5125), glb.add([[0, 0, 0.5]])))
    indices = {"bufferView": rows["bufferView"], "componentType": 5125}
    lifts.update(count=2, sparse={"count": 1, "indices": indices, "values": {"bufferView": lifts.pop("bufferView")}})
    lifts["min"] = [0, 0, 0]
    attributes = {"TRANSLATION": len(glb.json["accessors"]) - 1}
    glb.json["nodes"][0]["extensions"] = {"EXT_mesh_gpu_instancing": {"attributes": attributes}}
    glb.json["extensionsUsed"] = ["EXT_mesh_gpu_instancing"]
    return glb


def splats(table, encoding):
    """A row has a position, an opacity, three scales, a quaternion, the base colour and the other harmonics."""
    names = ["x", "y", "z", "opacity"]
    for prefix, count in (("scale", 3), ("rot", 4), ("f_dc", 3), ("f_rest", table.shape[1] - 14)):
        names += [f"{prefix}_{index}" for index in range(count)]
    properties = "".join(f"property float {name}\n" for name in names)
    header = f"ply\nformat {encoding} 1.0\nelement vertex {len(table)}\n{properties}end_header\n".encode()
    if encoding == "ascii":
        return header + "".join(" ".join(map(str, row)) + "\n" for row in table).encode()
    return header + table.astype("<f4").tobytes()


def picture(pixels, kind, **options):
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, kind, **options)
    return file.getvalue()


TETRAHEDRON = {
    "cell.vtk": b"# vtk DataFile Version 5.1\n\nASCII\nDATASET UNSTRUCTURED_GRID\nFIELD f 1\ntime 1 1 double\n2\n"
    b"POINTS 4 float\n0 0 0 1 0 0 0 1 0 0 0 1\nMETADATA\nINFORMATION 0\n\nCELLS 2 4\nOFFSETS vtktypeint64\n0 4\n"
    b"CONNECTIVITY vtktypeint64\n0 1 2 3\nCELL_TYPES 1\n10\nCELL_DATA 1\nSCALARS id int\nLOOKUP_TABLE default\n7\n",
    "cell.msh": b"$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Nodes\n1 4 3 9\n3 1 0 4\n3\n5\n7\n9\n"
    b"0 0 0\n1 0 0\n0 1 0\n0 0 1\n$EndNodes\n$Elements\n1 1 1 1\n3 1 4 1\n1 3 5 7 9\n$EndElements\n",
    "cell.vtu": b'<VTKFile><UnstructuredGrid><Piece NumberOfPoints="4" NumberOfCells="1"><Points>'
    b'<DataArray type="Float32" format="appended" offset="0"/></Points><Cells>'
    b'<DataArray type="UInt8" Name="connectivity" format="appended" offset="52"/>'
    b'<DataArray type="UInt8" Name="offsets" format="binary">AQAAAAQ=</DataArray>'
    b'<DataArray type="UInt8" Name="types" format="ascii">10</DataArray></Cells></Piece></UnstructuredGrid>'
    b'<AppendedData encoding="raw">_'
    + struct.pack("<I12fI4B", 48, 0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0, 1, 4, 0, 1, 2, 3)
    + b"\n</AppendedData></VTKFile>",
}
