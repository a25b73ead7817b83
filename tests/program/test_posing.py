"""vbc pose, and the cages that it poses."""

import json
from pathlib import Path

import numpy as np
import pytest
import shapes
from conftest import EXAMPLES, refused, vbc, weights, write

REST, TRIANGLES = shapes.tube()


def bent(degrees):
    angle = np.radians(degrees)
    return np.r_[shapes.ARM_JOINTS[:2], [[4 + 3.5 * np.cos(angle), 3.5 * np.sin(angle), 0]]]


def deformed(arm, pose):
    vbc("deform", arm.model, arm.mesh, pose, "-o", "out.npy")
    return np.load("out.npy")


def posed(arm, table):
    warnings = vbc("pose", arm.model, arm.mesh, "--pins", write("pins.csv", table), "-o", "posed.obj", "-q").stderr
    return deformed(arm, "posed.obj"), warnings


def volume(points):
    return np.linalg.det(points[TRIANGLES]).sum()


def test_a_sequence_bends_an_elbow_rigidly_and_does_not_flicker(arm):
    table = write("pins.csv", shapes.arm_table(*map(bent, np.linspace(0, 90, 13))))
    assert vbc("pose", arm.model, arm.mesh, "--pins", table, "-o", "cage.obj", "-q").stderr == ""
    frames = np.array([deformed(arm, f"cage_{frame:04}.obj") for frame in range(13)])
    upright = (REST - [4, 0, 0])[:, [1, 0, 2]] * [-1, 1, 1] + [4, 0, 0]
    assert np.abs(frames[0] - REST).max() < 1e-4 and np.abs(frames[-1] - REST)[REST[:, 0] < 2.5].max() < 0.05
    assert np.abs(frames[-1] - upright)[REST[:, 0] > 5.5].max() < 0.05
    assert volume(frames[-1]) == pytest.approx(volume(REST), rel=0.03)
    assert np.abs(np.diff(frames, 3, axis=0)).max() < 0.02


def test_a_turn_twists_the_forearm(arm):
    table = "name,parent,x,y,z,to_x,to_y,to_z,turn_x\na,,.5,0,0,.5,0,0,\nb,a,4,0,0,4,0,0,90\nc,b,7.5,0,0,7.5,0,0,\n"
    after = posed(arm, table)[0]
    assert np.abs(after - REST[:, [0, 2, 1]] * [1, -1, 1])[REST[:, 0] > 6].max() < 0.05
    assert np.abs(after - REST)[REST[:, 0] < 2].max() < 0.05


def test_tables_read_as_spreadsheets_save_them(arm):
    table = shapes.arm_table(bent(40))
    expected = posed(arm, table)[0]
    shuffled = "\n".join([table.splitlines()[0].upper(), *table.splitlines()[:0:-1]])
    for variant in (
        table.replace(",", ";").replace(".", ",").encode("utf-8-sig"),
        table.replace(",", "\t").encode("utf-16"),
        shuffled,
    ):
        assert np.abs(posed(arm, variant)[0] - expected).max() < 1e-3


def test_bad_pins_get_a_sensible_pose_and_are_named(arm):
    header = "name,x,y,z,to_x,to_y,to_z\n"
    after, warnings = posed(arm, header + "only,1,0,0,1,2,0\n")
    assert "too few" in warnings and "'only'" in warnings and np.abs(after - REST - [0, 2, 0]).max() < 1e-3
    anchors = header + "a,0,.4,0,0,.4,0\nb,0,-.4,0,0,-.4,0\nc,3,0,.4,3,0,.4\n"
    after, warnings = posed(arm, anchors + "up,8,0,0,8,1,0\ndown,8,0,0,8,-1,0\n")
    assert "conflict" in warnings and "'up' and pin 'down'" in warnings and np.abs(after - REST).max() < 0.01
    assert "'far' lies outside" in posed(arm, anchors + "far,5,3,0,5,3,0\n")[1]


def test_bad_tables_and_calls_are_refused(arm):
    for table, cause in (
        ("x,y,z,to_x,to_y,to_z\n0,0,0,0,0,0\n1,1,one,1,1,1\n", "line 3"),
        ("x,y,z,to_x,to_y\n0,0,0,0,0\n", "to_z"),
        (shapes.arm_table().replace("wrist,elbow", "wrist,knee"), "line 4: the joint 'wrist' has the parent 'knee'"),
        (shapes.arm_table().replace("shoulder,,", "shoulder,wrist,"), "cycle"),
    ):
        error = refused("pose", arm.model, "--pins", write("bad.csv", table), "-o", "o.obj")
        assert "bad.csv" in error and cause in error
    assert "--pins" in refused("pose", arm.model, "-o", "o.obj", status=2)
    assert "from 0 to 1" in refused("pose", arm.model, "--from", arm.mesh, "--rigid", 2, "-o", "o.obj", status=2)


def test_rigidity_beats_the_given_pose_and_green_coordinates_keep_a_similarity(dino):
    mesh, cage = EXAMPLES / "dino.obj", shapes.read_obj(EXAMPLES / "dino_cage.obj")

    def compare(pose):
        return json.loads(
            vbc("compare", dino, "--mesh", mesh, "--pose", pose, "--rigid", 0.5, "--samples", 100, "--json").stdout
        )

    walk = compare(EXAMPLES / "dino_walk.obj")
    assert all(
        walk["vbc_rigid"][name] < min(walk["vbc"][name], walk["green"][name]) for name in ("arap", "crease_mean")
    )
    assert compare(write("similar.obj", shapes.rows(2 * cage[:, [1, 2, 0]], "v ")))["green"]["straying"] < 1e-5
    vbc("pose", dino, "--from", EXAMPLES / "dino_walk.obj", "--rigid", 0, "-o", "same.obj")
    assert np.array_equal(shapes.read_obj(Path("same.obj")), shapes.read_obj(EXAMPLES / "dino_walk.obj"))


def test_landmarks_bend_an_arm_and_do_not_flatten_it(arm):
    chosen = [0, 3, 6, 120, 486, 489, 492]
    targets = np.where(
        REST[chosen, :1] > 4, (REST[chosen] - [4, 0, 0])[:, [1, 0, 2]] * [-1, 1, 1] + [4, 0, 0], REST[chosen]
    )
    table = write("marks.csv", "vertex,x,y,z\n" + shapes.rows(np.c_[chosen, targets], separator=","))
    vbc("fit", arm.model, arm.mesh, table, "--landmarks", "--cage-only", "--cage-out", "cage.obj")
    after = deformed(arm, "cage.obj")
    assert np.abs(after[chosen] - targets).max() < 0.01 and volume(after) == pytest.approx(volume(REST), rel=0.05)


def test_a_skeleton_gives_rings_at_and_beside_a_joint(arm):
    vbc("cage", arm.mesh, "--skeleton", arm.joints, "--symmetry", "none", "-o", "cage.obj")
    along = shapes.read_obj(Path("cage.obj"))[:, 0]
    lines = [line.split()[1:] for line in Path("cage.obj").read_text().splitlines() if line.startswith("f ")]
    spans = along[np.array(lines, int) - 1]
    for joint in (0.5, 4, 7.5):
        assert (np.abs(along - joint) < 0.08).sum() >= 5
        assert not ((spans.min(1) < joint - 0.08) & (spans.max(1) > joint + 0.08)).any()
    assert all((np.abs(along - side) < 0.3).sum() >= 5 for side in (3.25, 4.75))


def pair_of_legs(gap):
    """Two tubes side by side, joined at one end: a tube that is folded double."""
    points, triangles = shapes.tube(rings=161)
    way = 2.2 * (points[:, 0] - 4)
    angle = np.clip(way / 0.8, -1, 1) * np.pi / 2
    radius, straight = 0.5 + gap / 2 + points[:, 1], np.abs(way) - np.minimum(np.abs(way), 0.8)
    return np.c_[radius * np.sin(angle), radius * np.cos(angle) - straight, points[:, 2]], triangles


def test_legs_that_nearly_touch_stay_apart_and_those_that_touch_are_named():
    points, triangles = pair_of_legs(0.2)
    mesh = write("legs.obj", shapes.obj(points, triangles))
    assert "warning" not in vbc("train", "--mesh", mesh, "--preset", "draft", "-o", "m.vbc").stderr
    vbc("cage", "m.vbc", "-o", "cage.obj")
    shin = points[(points[:, 0] > 0) & (points[:, 1] < -3)]
    assert weights("m.vbc", shin)[:, shapes.read_obj(Path("cage.obj"))[:, 0] < 1e-6].sum(1).max() < 0.02
    assert "touch" in vbc("cage", write("joined.obj", shapes.obj(*pair_of_legs(0.002))), "-o", "cage.obj").stderr


def test_several_meshes_share_a_cage_and_strays_stay_out_unless_kept():
    def extent(*words):
        warnings = vbc("cage", *words, "--vertices", 16, "-o", "cage.obj").stderr
        return np.ptp(shapes.read_obj(Path("cage.obj")), axis=0).max(), warnings

    assert 9 < extent("prism.obj", write("hat.obj", shapes.obj(shapes.VERTICES + [6, 0, 0])))[0] < 11
    stray = write("stray.obj", shapes.obj(np.r_[[[90, 0, 0]], shapes.VERTICES], np.add(shapes.QUADS, 1)))
    size, warnings = extent(stray)
    assert size < 4 and "stray.obj: the cage leaves out 1 stray point" in warnings
    assert extent(stray, "--keep-strays")[0] > 90


@pytest.mark.parametrize("order", [(0, 1, 2), (0, 2, 1), (2, 0, 1)])
def test_two_numbers_make_a_lattice_in_any_plane(order):
    vbc("cage", write("flat.xyz", shapes.rows(shapes.VERTICES[:6, order])), "--lattice", "4x2", "-o", "cage.obj")
    assert [len(set(column)) for column in shapes.read_obj(Path("cage.obj")).T] == [(4, 2, 1)[axis] for axis in order]


@pytest.mark.parametrize(
    "height", [lambda x, y: 0.3 * x * y, lambda x, y: -0.6 * (x * x + y * y), lambda x, y: 0.02 * x * x]
)
def test_a_sheet_is_refused_as_a_cage(height):
    x, y = np.mgrid[-1:1:6j, -1:1:6j].reshape(2, -1)
    quads = [[c, c + 6, c + 7, c + 1] for c in range(29) if c % 6 < 5]
    assert "open sheet" in refused(
        "train", write("sheet.obj", shapes.obj(np.c_[x, y, height(x, y)], quads)), "-o", "m.vbc"
    )
