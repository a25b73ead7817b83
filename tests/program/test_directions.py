"""What follows a deformation besides positions, and poses as exporters write them."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import scenes
import shapes
from conftest import EXAMPLES, refused, vbc, weights, write
from PIL import Image, ImageOps
from scenes import DELTA, NORMAL, SQUARE, TANGENT, Glb
from scipy.spatial.transform import Rotation

TURN = Rotation.from_rotvec([0.3, -0.9, 1.2]).as_matrix()
SHEAR = np.array([[0.2, -1.1, 0.3], [1.5, 0.1, 0], [0.4, 0.2, 0.7]])


def pose(linear):
    return write("pose.obj", shapes.rows(shapes.VERTICES @ linear.T, "v "))


def vertices_of(model, mesh, posed="prism.obj"):
    vbc("deform", model, mesh, posed, "-o", "vertices.npy")
    return np.load("vertices.npy")


def unit(vector):
    return vector / np.linalg.norm(vector)


def test_weights_writes_gradients_per_unit_of_the_cage(prism):
    weights(prism, shapes.POINTS, "--gradients", "g.npy")
    steps = [weights(prism, shapes.POINTS + step) - weights(prism, shapes.POINTS - step) for step in np.eye(3) / 200]
    assert np.abs(np.load("g.npy") - 100 * np.stack(steps, 2)).max() < 0.01


@pytest.mark.parametrize("linear", [SHEAR, SHEAR * [1, 1, -1]])
def test_normals_tangents_and_morph_targets_follow_also_through_a_binding(prism, linear):
    glb = Glb()
    glb.json["images"] = [{"uri": "a b%21.png"}]
    Path("my #1").mkdir()
    mesh = write("my #1/in.glb", glb.bytes())
    vbc("bind", prism, mesh, "-o", "b.vbb")
    for source in (prism, "b.vbb"):
        said = vbc("deform", source, mesh, pose(linear), "-o", "out.glb").stderr
        assert "warning" not in said
        out = Glb("out.glb")
        normals, tangents = (out.values(out.primitive["attributes"][name]) for name in ("NORMAL", "TANGENT"))
        assert np.allclose(normals, unit(NORMAL @ np.linalg.inv(linear)), atol=1e-4)
        assert np.allclose(tangents, [*unit(linear @ TANGENT), -np.sign(np.linalg.det(linear))], atol=1e-4)
        assert np.allclose(out.values(out.primitive["targets"][0]["POSITION"]), linear @ DELTA, atol=1e-4)
        assert out.json["images"] == [{"uri": "my%20%231/a%20b%21.png"}]


def test_the_normals_of_bare_points_follow(prism):
    vbc("deform", prism, write("in.xyz", shapes.rows(np.c_[SQUARE, [NORMAL] * 4])), pose(TURN), "-o", "out.xyz")
    assert np.allclose(np.loadtxt("out.xyz")[:, 3:], TURN @ NORMAL, atol=1e-4)


def test_skins_and_instances_are_placed_and_written_back(prism):
    lifts = {scenes.skinned: [0.3, 0.2, 0.2, 0.1], scenes.instanced: [0] * 4 + [0.5] * 4}
    for make, lift in lifts.items():
        placed = np.resize(SQUARE, (len(lift), 3)) + np.outer(lift, [0, 0, 1])
        assert np.allclose(vertices_of(prism, write("in.glb", make().bytes())), placed, atol=1e-5)
        vbc("deform", prism, "in.glb", pose(SHEAR), "-o", "out.glb")
        assert np.allclose(vertices_of(prism, "out.glb"), placed @ SHEAR.T, atol=1e-4)
        before, after = ([skin["joints"] for skin in glb.json.get("skins", [])] for glb in (make(), Glb("out.glb")))
        assert after == before


@pytest.mark.skipif(not shutil.which("gltfpack"), reason="needs gltfpack")
@pytest.mark.parametrize("prefix", [b"EXT", b"KHR"])
def test_meshopt_compression_is_read(prism, prefix):
    subprocess.run(["gltfpack", "-i", write("in.glb", Glb().bytes()), "-o", "packed.glb", "-cc"], check=True)
    write("packed.glb", Path("packed.glb").read_bytes().replace(b"EXT_meshopt", prefix + b"_meshopt"))
    vbc("deform", prism, "packed.glb", pose(SHEAR), "-o", "out.glb")
    assert b"meshopt" not in Path("out.glb").read_bytes()
    assert np.allclose(np.sort(vertices_of(prism, "out.glb"), 0), np.sort(SQUARE @ SHEAR.T, 0), atol=1e-3)


@pytest.mark.skipif(not shutil.which("draco_encoder"), reason="needs draco")
def test_draco_compression_is_read(prism):
    subprocess.run(["draco_encoder", "-i", "prism.obj", "-o", "prism.drc", "-qp", "20"], check=True)
    glb, packed = Glb(), Path("prism.drc").read_bytes()
    view = glb.json["accessors"][glb.add(np.frombuffer(packed + bytes(-len(packed) % 4), "u1")[:, None], 5121)]
    glb.json["accessors"] = [{"componentType": 5126, "count": 12, "type": "VEC3"}]
    extension = {"KHR_draco_mesh_compression": {"bufferView": view["bufferView"], "attributes": {"POSITION": 0}}}
    glb.json["meshes"][0]["primitives"] = [{"attributes": {"POSITION": 0}, "extensions": extension}]
    glb.json["extensionsUsed"] = glb.json["extensionsRequired"] = list(extension)
    vbc("deform", prism, write("in.glb", glb.bytes()), "prism.obj", "-o", "out.glb")
    assert np.allclose(np.sort(vertices_of(prism, "out.glb"), 0), np.sort(shapes.VERTICES, 0), atol=1e-4)
    assert len(Glb("out.glb").values(Glb("out.glb").primitive["indices"])) == 60


def textured_obj():
    Path("art/maps").mkdir(parents=True)
    write("art/maps/red skin.png", scenes.picture(np.zeros((2, 2, 3), np.uint8), "png"))
    write("art/skin.mtl", "newmtl red\nKd 1 0 0\nmap_Kd -s 1 1 1 maps\\red skin.png\n")
    return write("art/tent.obj", shapes.TEXTURED_OBJ)


def test_an_obj_in_another_folder_finds_its_materials(prism):
    vbc("deform", prism, textured_obj(), "prism.obj", "-o", "far/away/")
    assert "\nmtllib ../../art/skin.mtl\n" in Path("far/away/prism.obj").read_text()


def test_a_long_animation_has_few_targets_and_keeps_its_materials(prism):
    call = ["animate", prism, textured_obj(), pose(TURN), "--frames", 400]
    assert "warning" not in vbc(*call, "-o", "out.glb").stderr
    glb = Glb("out.glb")
    targets, attributes = glb.primitive["targets"], glb.primitive["attributes"]
    assert len(targets) < 16 and glb.json["images"][0]["mimeType"] == "image/png"
    assert glb.json["materials"][0]["pbrMetallicRoughness"]["baseColorFactor"] == [1, 0, 0, 1]
    assert glb.values(attributes["TEXCOORD_0"])[1].tolist() == [1, 0.5]
    shares = glb.values(glb.json["animations"][0]["samplers"][0]["output"]).reshape(400, -1)
    for name in ("POSITION", "NORMAL"):
        rest = glb.values(attributes[name])
        frames = rest + np.tensordot(shares, [glb.values(target[name]) for target in targets], 1)
        assert np.allclose(frames[-1], rest @ TURN.T, atol=2e-4)
    assert np.allclose(np.linalg.norm(frames, axis=2), 1, atol=0.01)


def covariances(table):
    axes = Rotation.from_quat(table[:, [8, 9, 10, 7]]).as_matrix() * np.exp(table[:, None, 4:7])
    return axes @ axes.transpose(0, 2, 1)


def colours(table, direction):
    x, y, z = unit(direction)
    basis = [-0.488603 * y, 0.488603 * z, -0.488603 * x, 1.092548 * x * y, -1.092548 * y * z]
    basis += [0.315392 * (3 * z * z - 1), -1.092548 * x * z, 0.546274 * (x * x - y * y)]
    basis += [-0.590044 * y * (3 * x * x - y * y), 2.890611 * x * y * z, -0.457046 * y * (5 * z * z - 1)]
    basis += [0.373176 * z * (5 * z * z - 3), -0.457046 * x * (5 * z * z - 1), 1.445306 * z * (x * x - y * y)]
    basis += [-0.590044 * x * (x * x - 3 * y * y)]
    basis += [2.503343 * x * y * (x * x - y * y), -1.770131 * y * z * (3 * x * x - y * y)]
    basis += [0.946175 * x * y * (7 * z * z - 1), -0.669047 * y * z * (7 * z * z - 3)]
    basis += [0.105786 * (35 * z**4 - 30 * z * z + 3), -0.669047 * x * z * (7 * z * z - 3)]
    basis += [0.473087 * (x * x - y * y) * (7 * z * z - 1), -1.770131 * x * z * (x * x - 3 * y * y)]
    basis += [0.625836 * (x**4 - 6 * x * x * y * y + y**4)]
    harmonics = table[:, 14:].reshape(len(table), 3, -1)
    return harmonics @ basis[: harmonics.shape[2]]


@pytest.mark.parametrize(
    ("count", "encoding"), [(45, "binary_little_endian"), (72, "ascii"), (24, "ascii"), (9, "ascii")]
)
def test_splats_change_shape_and_their_colours_turn(prism, count, encoding):
    table = np.random.default_rng(0).normal(size=(40, 14 + count))
    table[:, :3], table[:, 4:7] = table[:, :3] / 10 + 0.5, 2 * table[:, 4:7] - 6
    stretch = np.array([[1.5, 0.3, 0], [0.3, 0.8, 0.1], [0, 0.1, 1]])
    vbc("deform", prism, write("in.ply", scenes.splats(table, encoding)), pose(TURN @ stretch), "-o", "out.ply")
    body = Path("out.ply").read_bytes().split(b"end_header\n")[1]
    after = (np.array(body.split(), float) if encoding == "ascii" else np.frombuffer(body, "<f4")).reshape(40, -1)
    right = TURN @ stretch @ covariances(table) @ stretch @ TURN.T
    assert (np.abs(covariances(after) - right).max((1, 2)) < 1e-3 * np.abs(right).max((1, 2))).all()
    assert np.allclose(after[:, 4:7].sum(1), table[:, 4:7].sum(1) + np.log(np.linalg.det(stretch)), atol=1e-3)
    assert np.allclose(after[:, [3, 11, 12, 13]], table[:, [3, 11, 12, 13]])
    for direction in table[:5, 11:14]:
        assert np.allclose(colours(after, TURN @ direction), colours(table, direction), atol=1e-3)


def exported(vertices, faces, seed):
    """Renumbered; then also with the quads cut at random; then also with each face on vertices of its own."""
    random = np.random.default_rng(seed)
    order = random.permutation(len(vertices))
    faces = [np.roll(np.argsort(order)[faces[k]], random.integers(4)) for k in random.permutation(len(faces))]
    yield shapes.obj(vertices[order], faces)
    triangles = np.array([[face[0], face[k], face[k + 1]] for face in faces for k in range(1, len(face) - 1)])
    yield shapes.obj(vertices[order], triangles)
    yield shapes.obj(vertices[order][triangles.ravel()], np.arange(triangles.size).reshape(-1, 3))


def test_poses_are_matched_by_their_faces(prism, dino):
    lines = (EXAMPLES / "dino_cage.obj").read_text().splitlines()
    dino_faces = [[int(word) - 1 for word in line.split()[1:]] for line in lines if line.startswith("f ")]
    walk = shapes.read_obj(EXAMPLES / "dino_walk.obj")
    bent = shapes.VERTICES + 0.2 * np.sin(shapes.VERTICES[:, ::-1])
    for model, mesh, vertices, faces in (
        (prism, "prism.obj", bent, shapes.QUADS),
        (dino, EXAMPLES / "dino_cage.obj", walk, dino_faces),
    ):
        for content in exported(vertices, faces, 0):
            assert "matched by" in vbc("deform", model, mesh, write("pose.obj", content), "-o", "out.npy").stderr
            assert np.allclose(np.load("out.npy"), vertices, atol=1e-4)


def test_a_model_that_does_not_know_its_quads_matches_them_when_they_are_cut_otherwise():
    vbc("cage", "prism.obj", "--lattice", "7x3x3", "-o", "box.obj")
    lines = Path("box.obj").read_text().splitlines()
    quads = [[int(word) - 1 for word in line.split()[1:]] for line in lines if line.startswith("f ")]
    used, quads = np.unique(quads, return_inverse=True)
    rest, quads = shapes.read_obj(Path("box.obj"))[used], quads.reshape(-1, 4)
    triangles = quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    vbc("train", write("cut.obj", shapes.obj(rest, triangles)), "--preset", "draft", "-o", "m.vbc")
    pose = rest + 0.15 * np.sin(2 * rest[:, ::-1])
    for content in exported(pose, quads, 1):
        assert np.allclose(vertices_of("m.vbc", "cut.obj", write("pose.obj", content)), pose, atol=1e-4)


def test_an_outline_is_matched_too(imp):
    wave = shapes.read_obj(EXAMPLES / "imp_wave.obj")
    order = np.random.default_rng(0).permutation(len(wave))
    content = shapes.obj(wave[order], [np.argsort(order)])
    assert np.allclose(vertices_of(imp, EXAMPLES / "imp_cage.obj", write("pose.obj", content)), wave, atol=1e-2)


def test_a_pose_in_order_stays_however_wild_and_one_that_cannot_be_matched_is_refused(prism):
    wild = np.random.default_rng(0).normal(size=(12, 3))
    for vertices in (wild, shapes.VERTICES * [1, 1, -1], shapes.VERTICES * 0):
        for faces in (shapes.QUADS, np.roll(shapes.QUADS, 1, 1)[:, :3], []):
            assert np.allclose(
                vertices_of(prism, "prism.obj", write("p.obj", shapes.obj(vertices, faces))), vertices, atol=1e-5
            )
    error = refused(
        "deform", prism, "prism.obj", write("other.obj", shapes.obj(wild[:4], [[0, 1, 2], [0, 2, 3]])), "-o", "o.obj"
    )
    assert "other.obj" in error and "faces do not match" in error


def warped(name, width, height):
    corners = np.array([[0, 0, 0], [width, 0, 0], [width, height, 0], [0, height, 0]])
    vbc("train", write("frame.obj", shapes.obj(corners, [range(4)])), "-o", "m.vbc", "--preset", "draft")
    vbc("warp", "m.vbc", name, "frame.obj", "-o", "out.png")
    return Image.open("out.png")


@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_photo_is_turned_upright_and_keeps_its_profile(orientation):
    y, x = np.mgrid[:16, :24]
    tags, kind = Image.Exif(), "jpeg" if orientation % 2 == 0 else "png"
    tags[0x0112] = orientation
    pixels = np.dstack([10 * x, 15 * y, x]).astype(np.uint8)
    name = write(f"in.{kind}", scenes.picture(pixels, kind, exif=tags, icc_profile=b"a profile"))
    shown = ImageOps.exif_transpose(Image.open(name))
    result = warped(name, *shown.size)
    assert result.info["icc_profile"] == b"a profile"
    assert np.abs(np.array(result, int)[..., :3] - np.array(shown)).max() <= 2


@pytest.mark.parametrize("kind", [np.uint8, np.uint16])
def test_a_height_map_keeps_its_grey_and_its_bits(kind):
    heights = (np.arange(16 * 24).reshape(16, 24) * 3 + 20_000).astype(kind)
    assert np.abs(np.array(warped(write("in.png", scenes.picture(heights, "png")), 24, 16), int) - heights).max() <= 1
