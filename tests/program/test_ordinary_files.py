"""Files as other programs write them: none gives a wrong result in silence, and none is lost."""

import gzip
import json
import struct
from pathlib import Path

import numpy as np
import pytest
import scenes
import shapes
from conftest import ROOT, refused, vbc, write
from PIL import Image
from player import matrix_of, play

MAKERS = ROOT / "tests/fixtures/makers"
TURN = matrix_of({"rotation": [0.5, 0.1, -0.5, 0.7]})[:3, :3]
CORNERS = np.array([[x, y, z] for x in (0, 1) for y in (0, 1) for z in (0, 1)], float)
SIDES = np.array([[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]])
PIXELS = scenes.picture(np.zeros((2, 2, 3), np.uint8), "png")


def pose(linear=TURN, shift=0):
    np.save("pose.npy", shapes.VERTICES @ linear.T + shift)
    return "pose.npy"


def as_obj(prism, path):
    """Its vertices, normals and faces."""
    vbc("deform", prism, path, "prism.obj", "-o", "read.obj")
    lines = [line.split() for line in Path("read.obj").read_text().splitlines()]
    vertices, normals = (np.float64([line[1:4] for line in lines if line[0] == tag]) for tag in ("v", "vn"))
    return vertices, normals, [[int(word.split("/")[0]) - 1 for word in line[1:]] for line in lines if line[0] == "f"]


def volume(vertices, faces):
    return (
        sum(np.linalg.det(vertices[[face[0], face[k - 1], face[k]]]) for face in faces for k in range(2, len(face))) / 6
    )


@pytest.mark.parametrize("path", sorted(MAKERS.glob("cube*")), ids=lambda path: path.name)
def test_a_cube_from_vtk_or_gmsh_moves_and_keeps_its_whole_surface(prism, path):
    vbc("deform", prism, path, pose(), "-o", f"out{path.suffix}")
    (before, _, faces), (after, _, _) = as_obj(prism, path), as_obj(prism, f"out{path.suffix}")
    assert volume(before, faces) == pytest.approx(1) and np.allclose(after, before @ TURN.T, atol=1e-6)


@pytest.mark.parametrize("path", sorted(MAKERS.glob("sphere*")), ids=lambda path: path.name)
def test_normals_in_vtk_files_turn(prism, path):
    vbc("deform", prism, path, pose(), "-o", f"out{path.suffix}")
    for before, after in zip(as_obj(prism, path)[:2], as_obj(prism, f"out{path.suffix}")[:2], strict=True):
        assert len(before) == 12 and np.allclose(after, before @ TURN.T, atol=2e-3)
    if path.name == "sphere_text.vtk":
        before, after = (file.read_text().split("Normals float")[1].split()[:60] for file in (path, Path("out.vtk")))
        assert np.allclose(np.float64(after).reshape(-1, 3), np.float64(before).reshape(-1, 3) @ TURN.T, atol=2e-3)


@pytest.mark.parametrize("suffix", ["su2", "inp", "mesh"])
def test_meshio_and_vbc_read_each_others_volume_meshes(prism, suffix):
    meshio = pytest.importorskip("meshio")
    cells = [[0, 4, 6, 2, 1, 5, 7, 3]]
    meshio.Mesh(CORNERS, [("hexahedron", cells)]).write(f"in.{suffix}")
    vbc("deform", prism, f"in.{suffix}", "prism.obj", "-o", "same.vtu")
    for source in (f"in.{suffix}", "same.vtu"):
        vbc("deform", prism, source, pose(), "-o", f"out.{suffix}")
        after = meshio.read(f"out.{suffix}")
        assert np.allclose(after.points, CORNERS @ TURN.T) and after.cells_dict["hexahedron"].tolist() == cells
    assert "1 cell inverted" in vbc("deform", prism, f"in.{suffix}", pose(-TURN), "-o", f"out.{suffix}").stderr


def test_a_wedge_in_either_of_vtks_orders_is_upright_in_gmsh(prism):
    head = "# vtk DataFile Version 4.2\n\nASCII\nDATASET UNSTRUCTURED_GRID\n"
    head += "POINTS 6 float\n0 0 0 1 0 0 0 1 0 0 0 1 1 0 1 0 1 1\n"
    for order in ("0 1 2 3 4 5", "0 2 1 3 5 4"):
        vbc(
            "deform",
            prism,
            write("in.vtk", f"{head}CELLS 1 7\n6 {order}\nCELL_TYPES 1\n13\n"),
            "prism.obj",
            "-o",
            "out.msh",
        )
        assert " 1 2 3 4 5 6\n" in Path("out.msh").read_text()


def test_version_1_of_meshopt_gives_the_plain_files_points_and_colours(prism):
    for name in ("plain", "meshopt"):
        vbc("deform", prism, MAKERS / f"points_{name}.glb", "prism.obj", "-o", f"{name}.obj")
    plain, packed = (np.loadtxt(f"{name}.obj", usecols=range(1, 7)) for name in ("plain", "meshopt"))
    # The specification leaves the last bit of a filtered value open.
    assert np.array_equal(plain[:, :3], packed[:, :3]) and np.abs(plain - packed).max() < 0.005


@pytest.mark.parametrize("name", ["in.obj", "in.csv", "in.npy"])
def test_rest_changes_no_digit_and_a_turn_keeps_the_thinnest_cell(prism, name):
    points = np.random.default_rng(0).uniform(0.1, 0.9, (20, 3))
    points = np.r_[points, points + [0, 1e-7, 0]]
    words = "".join("v " * (name == "in.obj") + " ".join(map(str, row)) + "\n" for row in points.tolist())
    content = shapes.npy(points) if name == "in.npy" else words.encode()
    vbc("deform", prism, write(name, content), "prism.obj", "-o", "same_" + name)
    assert (
        np.array_equal(np.load("same_in.npy"), points)
        if name == "in.npy"
        else Path("same_" + name).read_bytes() == content
    )
    vbc("bind", prism, name, "-o", "bound.vbb")
    for source in (prism, "bound.vbb"):
        vbc("deform", source, name, pose(), "-o", "out.npy")
        assert np.allclose(
            np.linalg.norm(np.subtract(*np.split(np.load("out.npy"), 2)), axis=1), 1e-7, rtol=1e-3, atol=0
        )


def test_map_coordinates_are_kept_or_refused(prism):
    far = [512345, 5412345, 310]
    assert "precision" in refused("deform", prism, "prism.obj", pose(TURN, far), "-o", "out.stl")
    assert vbc("deform", prism, "prism.obj", pose(TURN, far), "-o", "out.glb").stderr == ""
    assert np.allclose(play("out.glb"), shapes.VERTICES @ TURN.T + far, rtol=0, atol=1e-5)


@pytest.mark.parametrize("axis", range(3))
def test_points_on_a_flat_side_stay_in_its_plane_and_those_near_it_stay_near(prism, axis):
    random = np.random.default_rng(axis)
    moved = shapes.VERTICES + random.normal(scale=0.2, size=(12, 3))
    moved[shapes.VERTICES[:, axis] == 0, axis] = 0
    points = random.uniform(-0.4, 1, (200, 3))
    points[:, axis] = 0
    np.save("pose.npy", moved)
    np.save("points.npy", np.r_[points, points + 1e-4 * np.eye(3)[axis]])
    vbc("deform", prism, "points.npy", "pose.npy", "-o", "out.npy")
    on, beside = np.split(np.load("out.npy"), 2)
    assert np.abs(on[:, axis]).max() < 1e-5 and np.abs(beside - on).max() < 1e-3


def test_the_order_of_a_split_poses_faces_tells_how_a_cube_was_turned():
    vbc("train", write("cube.obj", shapes.obj(CORNERS, SIDES)), "--steps", 0, "-o", "cube.vbc")
    triangles = SIDES[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    for order, is_ambiguous in ((np.random.default_rng(1).permutation(12), True), (np.arange(12), False)):
        split = shapes.obj((CORNERS @ TURN.T)[triangles[order].ravel()], np.arange(36).reshape(-1, 3))
        said = vbc("deform", "cube.vbc", "cube.obj", write("split.obj", split), "-o", "out.npy").stderr
        assert ("ambiguous" in said) == is_ambiguous
    assert np.allclose(np.load("out.npy"), CORNERS @ TURN.T, atol=1e-5)


def test_a_ply_may_have_strips_and_long_names_for_normals(prism):
    properties = "".join(f"property float {name}\n" for name in ["x", "y", "z", "normal_x", "normal_y", "normal_z"])
    strips = "element tristrips 1\nproperty list int int vertex_indices\nend_header\n"
    body = shapes.rows(np.c_[CORNERS, [[0, 0, 1]] * 8]) + "9 0 1 2 3 3 -1 4 5 6\n"
    vbc(
        "deform",
        prism,
        write("in.ply", f"ply\nformat ascii 1.0\nelement vertex 8\n{properties}{strips}{body}"),
        pose(),
        "-o",
        "out.ply",
    )
    _, normals, faces = as_obj(prism, "out.ply")
    assert faces == [[0, 1, 2], [2, 1, 3], [4, 5, 6]] and np.allclose(normals, TURN[:, 2], atol=2e-3)


def test_a_scanners_intensity_and_colour_stay_and_its_normals_turn(prism):
    rest = np.array([[-900, 255, 0, 7, 0, 0, 1]] * 3)
    vbc("deform", prism, write("in.xyz", shapes.rows(np.c_[shapes.POINTS, rest])), pose(), "-o", "out.xyz")
    assert np.allclose(
        np.loadtxt("out.xyz"), np.c_[shapes.POINTS @ TURN.T, rest[:, :4], rest[:, 4:] @ TURN.T], atol=2e-3
    )
    numbered = write("in.xyz", shapes.rows(np.c_[1:4, shapes.POINTS, rest[:, 4:]]))
    assert "unclear" in refused("deform", prism, numbered, "prism.obj", "-o", "other.xyz")


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_material_names_keep_their_signs_and_a_texture_is_an_input(prism, encoding):
    names = ["Material #25", "voilà"]
    write("grün #1.png", PIXELS)
    write("look#2.mtl", "".join(f"newmtl {name}\nmap_Kd -s 1 1 1 grün #1.png\n" for name in names).encode(encoding))
    faces = "vt 0 0\n" + "".join(f"usemtl {name} # a remark\nf 1/1 2/1 3/1\n" for name in names)
    mesh = write("in.obj", ("mtllib look#2.mtl\n" + shapes.rows(shapes.POINTS, "v ") + faces).encode(encoding))
    if encoding != "utf-8":  # a code page is ambiguous, but needs no reading where its names are only copied
        assert "save the file as UTF-8" in refused("animate", prism, mesh, pose(), "-o", "out.glb")
        vbc("deform", prism, mesh, pose(), "-o", "out.obj")
        assert "voilà".encode(encoding) in Path("out.obj").read_bytes()
        return
    assert vbc("animate", prism, mesh, pose(), "-o", "out.glb", "-q").stderr == ""
    document = scenes.Glb("out.glb").json
    assert [material["name"] for material in document["materials"]] == names and len(document["images"]) == 1
    assert "is an input too" in refused("paint", prism, mesh, "-o", "grün #1.png", status=2)
    assert "'größe'" in refused(
        "deform", prism, write("bad.obj", "v 1 größe 2".encode(encoding)), "prism.obj", "-o", "o.obj"
    )


def test_a_gltfs_buffer_is_an_input(prism):
    glb = scenes.Glb()
    write("data 1.npy", glb.buffer)
    document = glb.json | {"buffers": [{"uri": "data%201.npy", "byteLength": len(glb.buffer)}]}
    assert "is an input too" in refused(
        "deform", prism, write("in.gltf", json.dumps(document)), "prism.obj", "-o", "data 1.npy", status=2
    )


def test_an_unknown_format_is_blamed_on_the_input(prism):
    message = refused("deform", prism, write("in.fbx", "?"), "prism.obj", "-o", "out.fbx")
    assert "in.fbx" in message and ".spz" in message


def test_a_forgotten_resume_leaves_the_checkpoint_and_settings_left_to_the_run_resume():
    config = write("config.json", '{"nodes.sweeps": -1, "optimizer.batch_size": 0}')
    call = ["train", "prism.obj", "--config", config, "--steps", 3, "--checkpoint-every", 0, "-o"]
    vbc("train", "prism.obj", "--steps", 9, "-o", "m.vbc.checkpoint")
    further = Path("m.vbc.checkpoint").read_bytes()
    assert "--resume" in vbc(*call, "m.vbc").stderr and Path("m.vbc.checkpoint").read_bytes() == further
    vbc(
        "train",
        "prism.obj",
        "--config",
        config,
        "-o",
        "n.vbc",
        "--resume",
        ROOT / "tests/fixtures/format_2_checkpoint.vbc",
    )


def test_a_shrunken_picture_of_fine_stripes_is_grey():
    square = np.array([[0, 0, 0], [900, 0, 0], [900, 900, 0], [0, 900, 0]])
    vbc("train", write("square.obj", shapes.obj(square, [[0, 1, 2, 3, 0]], "l")), "--steps", 0, "-o", "square.vbc")
    write("stripes.png", scenes.picture(np.uint8(np.indices((900, 900))[1] // 2 % 2 * 255), "png"))
    for factor in (5.3, 31):
        np.save("pose.npy", square / factor)
        vbc("warp", "square.vbc", "stripes.png", "pose.npy", "-o", "out.png", "--units", "pixels-down")
        assert np.abs(np.float64(Image.open("out.png").convert("L"))[3:25, 3:25] - 127.5).max() < 12


def capture(count=300, harmonics=9):
    """Rows as scenes.splats takes them."""
    table = np.random.default_rng(2).uniform(-0.4, 0.4, (count, 14 + harmonics))
    table[:, :3] += 0.5
    table[:, 4:7] -= 4
    return table


def read_capture(prism, path):
    """Centres, opacities, covariances, colours and harmonics."""
    if path.endswith("compressed.ply"):
        vbc("deform", prism, path, "prism.obj", "-o", path := "between.spz")
    if not path.endswith(".ply"):
        vbc("deform", prism, path, "prism.obj", "-o", path := "plain.ply")
    header, body = Path(path).read_bytes().split(b"end_header\n")
    names = [line.split()[-1] for line in header.decode().splitlines() if line.startswith("property")]
    table = np.frombuffer(body, "<f4").reshape(-1, len(names))
    scales, turns, colours, harmonics = (
        table[:, [name.startswith(start) for name in names]] for start in ("scale", "rot", "f_dc", "f_rest")
    )
    nodes = [
        {"rotation": np.roll(turn, -1) / np.linalg.norm(turn), "scale": 55 * np.exp(scale)}
        for turn, scale in zip(turns, scales, strict=True)
    ]
    axes = np.array([matrix_of(node)[:3, :3] for node in nodes])
    return table[:, :3], table[:, names.index("opacity")], axes @ axes.transpose(0, 2, 1), colours, harmonics


@pytest.mark.parametrize(("suffix", "harmonics"), [("splat", 0), ("spz", 72), ("compressed.ply", 45)])
def test_packed_splats_move_as_plain_ones_do(prism, suffix, harmonics):
    plain = write("in.ply", scenes.splats(capture(harmonics=harmonics), "binary_little_endian"))
    vbc("deform", prism, plain, "prism.obj", "-o", f"in.{suffix}")
    for source, output in ((plain, "right.ply"), (f"in.{suffix}", f"out.{suffix}")):
        vbc("deform", prism, source, pose(), "-o", output)
    packed, exact = read_capture(prism, f"out.{suffix}"), read_capture(prism, "right.ply")
    order = np.arange(len(exact[0]))
    if suffix == "compressed.ply":  # it sorts neighbours into chunks
        order = np.linalg.norm(exact[0][:, None] - packed[0], axis=2).argmin(1)
    pairs = zip((column[order] for column in packed), exact, (2e-3, 0.02, 0.35, 0.03, 0.06), strict=True)
    assert all(np.allclose(got, right, rtol=0, atol=limit) for got, right, limit in pairs)
    assert "splats" in refused("deform", prism, "prism.obj", "prism.obj", "-o", "mesh.spz")


def zstd_frame(data):
    """One block that is stored as it is."""
    return b"\x28\xb5\x2f\xfd\x20" + bytes([len(data)]) + struct.pack("<I", 8 * len(data) + 1)[:3] + data


def test_each_packed_format_is_read_by_its_own_layout(prism):
    """One splat at (0.5, 0.25, -1), whose longest axis a quarter turn about z has laid along y."""
    parts = [b"\0\x08\0\0\x04\0\0\xf0\xff", b"\xbf", b"\x80" * 3, bytes([112, 96, 80])]
    turn = struct.pack("<I", 3 << 30 | 511)
    streams = [*map(zstd_frame, [*parts, turn])]
    contents = b"".join(struct.pack("<QQ", len(stream), len(stream) - 9) for stream in streams)
    ranges = [f"{end}_{kind}{axis}" for kind in ("", "scale_") for end in ("min", "max") for axis in "xyz"]
    header = "ply\nformat binary_little_endian 1.0\nelement chunk 1\n" + "".join(
        f"property float {name}\n" for name in ranges
    )
    header += "element vertex 1\n" + "".join(
        f"property uint packed_{name}\n" for name in ("position", "rotation", "scale", "color")
    )
    words = struct.pack("<4I", 2047 << 21, 512 << 20 | 512 << 10 | 1023, 0, 0x808080BF)
    files = {
        "2.spz": gzip.compress(struct.pack("<4sII4B", b"NGSP", 2, 1, 0, 12, 0, 0) + b"".join(parts) + b"\x80\x80\xda"),
        "3.spz": gzip.compress(struct.pack("<4sII4B", b"NGSP", 3, 1, 0, 12, 0, 0) + b"".join(parts) + turn),
        "4.spz": struct.pack("<4sII4BI12x", b"NGSP", 4, 1, 0, 12, 0, 5, 32) + contents + b"".join(streams),
        "a.splat": struct.pack("<6f8B", 0.5, 0.25, -1, *np.exp([-3, -4, -5]), 128, 128, 128, 191, 219, 128, 128, 219),
        "a.compressed.ply": f"{header}end_header\n".encode()
        + struct.pack("<12f", 0, 0.25, -1, 0.5, 9, 9, -3, -4, -5, 0, 0, 0)
        + words,
    }
    for name, content in files.items():
        centre, opacity, covariance, colour, _ = read_capture(prism, write(name, content))
        assert np.allclose(centre, [0.5, 0.25, -1]) and np.allclose(
            [*opacity, *colour[0]], [1.09, 0, 0, 0], atol=0.03
        ), name
        assert np.allclose(covariance[0], np.diag(55 * np.exp([-4, -3, -5])) ** 2, atol=0.1), name
        assert name in refused("deform", prism, write(name, content[:-11]), "prism.obj", "-o", "cut.spz")


@pytest.mark.parametrize("encoding", ["ascii", "binary_little_endian"])
def test_splats_that_are_not_numbers_pass_through_and_are_counted(prism, encoding):
    table = capture(20)
    table[0, 1], table[5, 8] = np.nan, np.inf
    said = vbc("deform", prism, write("in.ply", scenes.splats(table, encoding)), pose(), "-o", "out.ply").stderr
    body = Path("out.ply").read_bytes().split(b"end_header\n")[1]
    after = (np.float64(body.split()) if encoding == "ascii" else np.frombuffer(body, "<f4")).reshape(table.shape)
    assert "2 splats" in said and np.allclose(after[[0, 5]], table[[0, 5]], equal_nan=True)
    assert np.allclose(after[6:, :3], table[6:, :3] @ TURN.T, atol=1e-5)


def test_a_default_morph_is_bound_as_it_is_shown_and_a_hidden_node_is_no_obstacle(prism):
    glb = scenes.Glb()
    glb.json["meshes"][0]["weights"] = [2]
    glb.json["nodes"].append({"mesh": 0, "scale": [0, 0, 0]})
    glb.json["scenes"][0]["nodes"].append(1)
    np.save("pose.npy", shapes.VERTICES + 0.1 * shapes.VERTICES[:, ::-1] ** 2)
    np.save("shown.npy", play(write("in.glb", glb.bytes())))
    for source, output in (("in.glb", "out.glb"), ("shown.npy", "right.npy")):
        vbc("deform", prism, source, "pose.npy", "-o", output)
    assert np.allclose(play("out.glb"), np.load("right.npy"), atol=1e-5)


def test_splats_in_a_gltf_change_their_shape_and_a_coarser_level_moves_too(prism):
    glb, prefix = scenes.Glb(), "KHR_gaussian_splatting"
    own = {
        "POSITION": scenes.SQUARE,
        f"{prefix}:ROTATION": [[0, 0, 0, 1]] * 4,
        f"{prefix}:SCALE": [[0.1, 0.2, 0.3]] * 4,
    }
    attributes = {name: glb.add(values) for name, values in own.items()}
    glb.json["meshes"].append({"primitives": [{"mode": 0, "attributes": attributes, "extensions": {prefix: {}}}]})
    glb.json["nodes"] = [{"mesh": 0, "extensions": {"MSFT_lod": {"ids": [1]}}}, {"mesh": 1}]
    vbc("deform", prism, write("in.glb", glb.bytes()), pose(2 * TURN), "-o", "out.glb")
    after = scenes.Glb("out.glb")
    attributes = after.json["meshes"][after.json["nodes"][1]["mesh"]]["primitives"][0]["attributes"]
    centres, turns, scales = (after.values(attributes[name]) for name in own)
    axes, right = matrix_of({"rotation": turns[0], "scale": scales[0]})[:3, :3], 2 * TURN * [0.1, 0.2, 0.3]
    assert np.allclose(centres, 2 * scenes.SQUARE @ TURN.T, atol=1e-5) and np.allclose(
        axes @ axes.T, right @ right.T, atol=2e-3
    )


def test_each_instance_keeps_its_morph_animation_and_its_feature_id(prism):
    glb = scenes.instanced()
    extensions = glb.json["nodes"][0]["extensions"]
    extensions["EXT_mesh_gpu_instancing"]["attributes"]["_FEATURE_ID_0"] = glb.add([[7], [9]])
    extensions["EXT_instance_features"] = {"featureIds": [{"featureCount": 2, "attribute": 0}]}
    channel, keys = {"sampler": 0, "target": {"node": 0, "path": "weights"}}, glb.add([[0], [1]])
    glb.json["animations"] = [{"channels": [channel], "samplers": [{"input": keys, "output": keys}]}]
    vbc("deform", prism, write("in.glb", glb.bytes()), pose(), "-o", "out.glb")
    after = scenes.Glb("out.glb")
    nodes = [after.json["nodes"][channel["target"]["node"]] for channel in after.json["animations"][0]["channels"]]
    attributes = [after.json["meshes"][node["mesh"]]["primitives"][0]["attributes"] for node in nodes]
    assert [after.values(own["_FEATURE_ID_0"]).ravel().tolist() for own in attributes] == [[7] * 4, [9] * 4]
    assert np.allclose(play("out.glb", 1), (scenes.SQUARE + scenes.DELTA) @ TURN.T, atol=1e-4)
