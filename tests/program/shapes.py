"""One small cage, written out as many tools would."""

import base64
import io
import json
import struct

import numpy as np

OUTLINE = [(0, 0), (3, 0), (3, 1.25), (1.5, 1), (1, 2.5), (0, 2.25)]
VERTICES = np.array([(x, y, z) for z in (0, 1.5) for x, y in OUTLINE], float)
QUADS = [[3, 2, 1, 0], [0, 5, 4, 3], [6, 7, 8, 9], [9, 10, 11, 6]]
QUADS += [[k, (k + 1) % 6, (k + 1) % 6 + 6, k + 6] for k in range(6)]
TRIANGLES = np.array([[quad[0], quad[k], quad[k + 1]] for quad in QUADS for k in (1, 2)], np.uint32)
POINTS = np.array([[0.5, 0.5, 0.25], [2.5, 0.75, 1], [0.5, 1.75, 1.25]])

TEXTURED_OBJ = """# two faces share one normal
mtllib skin.mtl
o Tent
v 0.25 0.25 0.5 1 0 0
v 2.5 0.25 0.5 0 1 0
v 0.25 0.75 0.5 0 0 1
v 0.25 2 0.5 1 1 1
vt 0 0
vt 1 0.5
vn 0 0 1
g left
usemtl red
s off
f 1/1/1 2/2/1 3/1/1
g right
f -2/1/-1 -3/2/-1 -1/1/-1
l 1 4
"""


def rows(values, prefix="", separator=" "):
    return "".join(prefix + separator.join(f"{value:.12g}" for value in row) + "\n" for row in values)


def obj(vertices=VERTICES, faces=QUADS, tag="f"):
    return rows(vertices, "v ") + rows([np.add(face, 1) for face in faces], tag + " ")


ARM_JOINTS = np.array([[0.5, 0, 0], [4, 0, 0], [7.5, 0, 0]])


def tube(rings=41, sides=12, radius=0.5):
    """A closed arm along x, from 0 to 8, as vertices and triangles."""
    turns = 2 * np.pi * np.arange(sides) / sides
    around = [[x, radius * np.cos(a), radius * np.sin(a)] for x in np.linspace(0, 8, rings) for a in turns]
    last, steps = len(around) - sides, [(k, (k + 1) % sides) for k in range(sides)]
    walls = [[s + a, s + b, s + b + sides, s + a + sides] for s in range(0, last, sides) for a, b in steps]
    ends = [face for a, b in steps for face in ([len(around), b, a], [len(around) + 1, last + a, last + b])]
    triangles = [[quad[0], quad[k], quad[k + 1]] for quad in walls for k in (1, 2)] + ends
    return np.array([*around, [0, 0, 0], [8, 0, 0]]), np.array(triangles)


def arm_table(*frames):
    """The arm's joints, with their targets in each frame."""
    names = [("shoulder", ""), ("elbow", "shoulder"), ("wrist", "elbow")]
    lines = [
        [frame, *names[joint], *ARM_JOINTS[joint], *targets[joint]]
        for frame, targets in enumerate(frames or [ARM_JOINTS])
        for joint in range(3)
    ]
    return "frame,name,parent,x,y,z,to_x,to_y,to_z\n" + "".join(",".join(map(str, line)) + "\n" for line in lines)


def far_apart(points, count):
    chosen = [np.linalg.norm(points - points.mean(0), axis=1).argmax()]
    while len(chosen) < count:
        chosen.append(np.linalg.norm(points[:, None] - points[chosen], axis=2).min(1).argmax())
    return chosen


def ply(encoding):
    header = f"ply\nformat {encoding} 1.0\ncomment a cage\nelement vertex 12\n"
    header += "property float x\nproperty float y\nproperty float z\nproperty uchar quality\n"
    header += "element face 10\nproperty list uchar int vertex_indices\nend_header\n"
    if encoding == "ascii":
        return (header + rows(np.c_[VERTICES, range(12)]) + rows(QUADS, "4 ")).encode()
    order = ">" if "big" in encoding else "<"
    body = [struct.pack(order + "3fB", *vertex, index) for index, vertex in enumerate(VERTICES)]
    return header.encode() + b"".join(body + [struct.pack(order + "B4i", 4, *quad) for quad in QUADS])


def gltf(binary):
    """The vertices are stored halved and shifted, and the node puts them back."""
    buffer = ((VERTICES - 1) / 2).astype("<f4").tobytes() + TRIANGLES.astype("<u2").tobytes()
    document = {
        "asset": {"version": "2.0"},
        "scenes": [{"nodes": [0]}],
        "nodes": [{"translation": [1, 1, 1], "children": [1]}, {"scale": [2, 2, 2], "mesh": 0, "name": "prism"}],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0}, "indices": 1, "material": 0}]}],
        "materials": [{"name": "red"}],
        "images": [{"uri": "absent.png"}],
        "accessors": [
            {"bufferView": 0, "componentType": 5126, "count": 12, "type": "VEC3"},
            {"bufferView": 1, "componentType": 5123, "count": 60, "type": "SCALAR"},
        ],
        "bufferViews": [{"buffer": 0, "byteLength": 144}, {"buffer": 0, "byteOffset": 144, "byteLength": 120}],
        "buffers": [{"byteLength": len(buffer)}],
    }
    if not binary:
        document["buffers"][0]["uri"] = "data:application/octet-stream;base64," + base64.b64encode(buffer).decode()
        return json.dumps(document).encode()
    text = json.dumps(document).encode()
    text += b" " * (-len(text) % 4)
    chunks = struct.pack("<I4s", len(text), b"JSON") + text + struct.pack("<I4s", len(buffer), b"BIN\0") + buffer
    return struct.pack("<4sII", b"glTF", 2, 12 + len(chunks)) + chunks


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


def same_cages():
    """All have the prism's vertices in order, and its faces."""
    plain, off = obj(), "OFF\n# a cage\n12 10 0\n" + rows(VERTICES) + rows(QUADS, "4 ")
    return {
        "plain.obj": plain.encode(),
        "windows.OBJ": plain.replace("\n", "\r\n").encode("utf-8-sig"),
        "mac.obj": plain.replace("\n", "\r").replace(" ", "\t").encode(),
        "utf16.obj": plain.encode("utf-16"),
        "utf16be.obj": ("\ufeff" + plain).encode("utf-16-be"),
        "legacy.obj": ("o Käfig\n# in C:\\cages\\\n" + plain.replace(".", ",")).encode("cp1252"),
        "continued.obj": plain.replace("f ", "f \\\n").encode(),
        "relative.obj": (rows(VERTICES, "v ") + rows(np.subtract(QUADS, 12), "f ")).encode(),
        "inverted.obj": obj(faces=[quad[:1] + quad[:0:-1] for quad in QUADS]).encode(),
        "text.ply": ply("ascii"),
        "windows.ply": ply("ascii").replace(b"\n", b"\r\n"),
        "little.ply": ply("binary_little_endian"),
        "big.ply": ply("binary_big_endian"),
        "plain.off": off.encode(),
        "joined.off": off.replace("OFF\n# a cage\n", "OFF").encode("utf-16"),
        "scene.gltf": gltf(False),
        "scene.glb": gltf(True),
    }


def same_points():
    plain = rows(POINTS, separator=",")
    return {
        "plain.csv": plain.encode(),
        "header.csv": ("x,y,z\r\n" + plain.replace("\n", "\r\n")).encode("utf-8-sig"),
        "german.csv": ("sep=;\nPunkte;;\nX (mm);Y (mm);Z (mm)\n" + plain.replace(",", ";").replace(".", ",")).encode(),
        "tabs.csv": plain.replace(",", "\t").encode("utf-16"),
        "quoted.csv": "".join(",".join(f'"{value}"' for value in row) + ",\n\n" for row in POINTS).encode(),
        "spaced.csv": plain.replace(",", ", ").encode(),
        "frame.csv": (",0,1,2\n" + rows(np.c_[range(3), POINTS], separator=",")).encode(),
        "named.csv": ("id,z,y,x\n" + rows(np.c_[range(3), POINTS[:, ::-1]], separator=",")).encode(),
        "normals.xyz": ("# scan\n" + rows(np.c_[POINTS, np.eye(3)])).encode(),
        "single.npy": npy(POINTS.astype(np.float32)),
        "fortran.npy": npy(np.asfortranarray(POINTS)),
        "big.npy": npy(POINTS.astype(">f8")),
    }


def soups():
    corners = VERTICES[TRIANGLES]
    text = "".join(f"facet normal 0 0 0\nouter loop\n{rows(face, 'vertex ')}endloop\nendfacet\n" for face in corners)
    binary = b"".join(struct.pack("<12fH", 0, 0, 0, *face.ravel(), 7) for face in corners)
    return {
        "text.stl": f"solid cage\n{text}endsolid cage\n".encode(),
        "binary.stl": b"solid, but binary".ljust(80) + struct.pack("<I", len(corners)) + binary,
    }


def prism_in_every_format():
    return same_cages() | same_points() | soups()


def read_obj(path):
    lines = [line.split() for line in path.read_text().splitlines()]
    return np.array([words[1:4] for words in lines if words[:1] == ["v"]], float)


def cache(frames, kind):
    count, vertices = frames.shape[:2]
    if kind == "pc2":
        return b"POINTCACHE2\0" + struct.pack("<iiffi", 1, vertices, 0, 1, count) + frames.astype("<f4").tobytes()
    if kind == "mdd":
        return (
            struct.pack(">ii", count, vertices) + np.r_[np.arange(count) / 24, frames.ravel()].astype(">f4").tobytes()
        )
    np.save(file := io.BytesIO(), frames.astype("<f4"))
    return file.getvalue()
