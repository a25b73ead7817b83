"""Whole jobs of this checkout beside the same jobs of an earlier release. The two take turns."""

from __future__ import annotations

import json
import statistics
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from commands import HERE, VBC, Results, cost, run

RELEASE = "f8c1c9150c76b5615f9f499baf9cf02b29e83ebd"


def build_release() -> Path:
    folder = HERE.parent / "build-last-release"
    program = folder / "build/vbc"
    if not (folder / "build/bench/vbc_bench").exists():
        folder.mkdir(exist_ok=True)
        run("git", "-C", HERE.parent, "archive", "-o", folder / "source.tar", RELEASE)
        run("tar", "-xf", folder / "source.tar", "-C", folder)
        run("cmake", "-S", folder, "-B", folder / "build", "-DVBC_BUILD_TESTS=OFF")
        run("cmake", "--build", folder / "build", "--parallel", 2)
    return program


def write_ply(path: str, vertices: Any, triangles: Any) -> None:
    faces = np.zeros(len(triangles), [("count", "u1"), ("corners", "<i4", 3)])
    faces["count"], faces["corners"] = 3, triangles
    properties = "".join(f"property float {axis}\n" for axis in "xyz")
    with open(path, "wb") as file:
        file.write(f"ply\nformat binary_little_endian 1.0\nelement vertex {len(vertices)}\n{properties}".encode())
        file.write(f"element face {len(faces)}\nproperty list uchar int vertex_indices\nend_header\n".encode())
        vertices.astype("<f4").tofile(file)
        faces.tofile(file)


def write_dense(path: str, vertices: Any, triangles: Any, count: int) -> None:
    """A mesh of `count` vertices on the given one's surface, with two small triangles for each."""
    random = np.random.default_rng(0)
    corners = vertices[triangles[np.sort(random.integers(len(triangles), size=count))]].astype(np.float32)
    points = np.einsum("nk,nkc->nc", random.dirichlet(np.ones(3), count).astype(np.float32), corners)
    write_ply(path, points, (np.arange(2 * count, dtype=np.int32)[:, None] // 2 + np.arange(3, dtype=np.int32)) % count)


def subdivided(vertices: Any, triangles: Any, count: int) -> tuple[Any, Any]:
    """The same surface with `count` triangles, or one more: the largest are split at their middles."""
    import igl

    while 4 * len(triangles) <= count:
        vertices, triangles = igl.upsample(vertices, triangles)
    while len(triangles) < count:
        order = np.argsort(-igl.doublearea(vertices, triangles))
        split, kept = np.split(triangles[order], [(count - len(triangles) + 1) // 2])
        middles = len(vertices) + np.arange(len(split))
        vertices = np.r_[vertices, vertices[split].mean(1)]
        triangles = np.concatenate([kept, *(np.c_[split[:, k], split[:, (k + 1) % 3], middles] for k in range(3))])
    return vertices, triangles


def write_round_cage(path: str, rings: int, segments: int) -> None:
    latitude, longitude = np.meshgrid(
        np.pi * np.arange(1, rings + 1) / (rings + 1), 2 * np.pi * np.arange(segments) / segments, indexing="ij"
    )
    around = np.stack(
        [np.sin(latitude) * np.cos(longitude), np.sin(latitude) * np.sin(longitude), np.cos(latitude)], -1
    )
    index = np.arange(rings * segments).reshape(rings, segments)
    beside, pole = np.roll(index, -1, 1), np.full(segments, index.size)
    bands = [(index[:-1], index[1:], beside[1:]), (index[:-1], beside[1:], beside[:-1])]
    caps = [(pole, index[0], beside[0]), (pole + 1, beside[-1], index[-1])]
    triangles = np.concatenate([np.stack(part, -1).reshape(-1, 3) for part in bands + caps])
    # Turned off the axes, so that mirror planes do not make it easier.
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    write_ply(path, np.r_[around.reshape(-1, 3), [[0, 0, 1], [0, 0, -1]]] @ turn, triangles)


def twisted(vertices: Any) -> Any:
    """The mesh twisted about y, with a bulge in its middle: no pose of a coarse cage gives that."""
    middle = (vertices.min(0) + vertices.max(0)) / 2
    x, y, z = (vertices - middle).T
    height = y / np.ptp(y)
    turned = (z + 1j * x) * (1 + 0.35 * np.exp(-(height**2) / 0.0225)) * np.exp(1.6j * height)
    return middle + np.c_[turned.imag, y, turned.real]


class AgainstRelease:
    """It works in the current folder."""

    def __init__(self, files: list[Path], vertices: Any, triangles: Any) -> None:
        self.cage, self.mesh, self.pose = files
        self.vertices, self.triangles = vertices, triangles
        self.programs = {"release": build_release(), "main": VBC}

    def paired(self, job: Callable[[str], list[list[object]]], rounds: int) -> Results:
        """`job` gives the commands for a program's name. The times are medians."""
        seconds: dict[str, list[float]] = {name: [] for name in self.programs}
        for _ in range(rounds):
            for name, program in self.programs.items():
                seconds[name].append(sum(cost(*words, program=program)[0] for words in job(name)))
        medians = {name: statistics.median(values) for name, values in seconds.items()}
        return medians | {"times_as_fast": medians["release"] / medians["main"]}

    def whole_job(self, name: str, *flags: object) -> list[list[object]]:
        return [
            ["train", self.cage, "--mesh", self.mesh, "-o", f"{name}.vbc", *flags],
            ["deform", f"{name}.vbc", self.mesh, self.pose, "-o", "posed" + self.mesh.suffix, *flags],
        ]

    def make_cage(self, mesh: object) -> Results:
        return self.paired(lambda _: [["cage", mesh, "-o", "made.obj"]], 3)

    def frames(self) -> Results:
        """Nanoseconds a vertex on one thread, each by its own benchmark."""
        rows = {}
        for name, program in self.programs.items():
            flags = "--benchmark_filter=frame/(the_mesh|full|compact)", "--benchmark_format=json"
            report = run(program.parent / "bench/vbc_bench", self.cage, self.mesh, self.pose, *flags)
            rows[name] = json.loads(report)["benchmarks"]
        released = rows["release"][0]["nanoseconds_a_point"]
        return {"release": released} | {
            row["name"].split("/")[1] + "_times_as_fast": released / row["positions_nanoseconds"]
            for row in rows["main"]
        }

    def jobs(self) -> Results:
        results = {"cage_to_posed_mesh": self.paired(self.whole_job, 5)}
        rounds = [
            [sum(cost(*words)[0] for words in self.whole_job("main", "--threads", threads)) for threads in (1, 2)]
            for _ in range(9)
        ]
        results["two_threads_against_one"] = {"ratio": statistics.median(one / two for one, two in rounds)}
        results["cage"], results["frames"] = self.make_cage(self.mesh), self.frames()
        np.save("target.npy", twisted(self.vertices))
        tunings: dict[str, list[object]] = {"arap": [self.pose], "fit": ["target.npy", "--cage-out", "fitted.obj"]}
        for command, rest in tunings.items():

            def words(name: str, command: str = command, rest: list[object] = rest) -> list[list[object]]:
                return [[command, f"{name}.vbc", self.mesh, *rest, "-o", "tuned.vbc"]]

            reports = {name + "_report": run(program, *words(name)[0]) for name, program in self.programs.items()}
            results[command] = self.paired(words, 3) | reports
        return results

    def splats(self) -> Results:
        """Against the same centres as bare points."""
        random = np.random.default_rng(0)
        corners = self.vertices[self.triangles[random.integers(len(self.triangles), size=10**6)]]
        centres = np.einsum("nk,nkc->nc", random.dirichlet(np.ones(3), 10**6), corners)
        write_ply("bare.ply", centres, self.triangles[:0])
        names = ["x", "y", "z", "nx", "ny", "nz", "opacity"]
        for prefix, count in (("f_dc", 3), ("f_rest", 45), ("scale", 3), ("rot", 4)):
            names += [f"{prefix}_{index}" for index in range(count)]
        table = random.standard_normal((10**6, len(names)), np.float32)
        table[:, :3], table[:, 3:6] = centres, 0
        properties = "".join(f"property float {name}\n" for name in names)
        with open("splats.ply", "wb") as file:
            file.write(
                f"ply\nformat binary_little_endian 1.0\nelement vertex {10**6}\n{properties}end_header\n".encode()
            )
            table.tofile(file)
        calls = [["deform", "main.vbc", name, self.pose, "-o", "posed.ply"] for name in ("bare.ply", "splats.ply")]
        rounds = [[cost(*words)[0] for words in calls] for _ in range(3)]
        bare, splats = (statistics.median(times) for times in zip(*rounds, strict=True))
        return {"bare_points": bare, "splats": splats, "times_as_long": splats / bare}

    def large(self) -> Results:
        results: Results = {}
        write_dense("million.ply", self.vertices, self.triangles, 10**6)
        run(VBC, "deform", "main.vbc", "million.ply", self.cage, "-o", "million.obj")
        for kind in ("ply", "obj"):

            def words(name: str, kind: str = kind) -> list[list[object]]:
                return [["deform", f"{name}.vbc", f"million.{kind}", self.pose, "-o", f"posed.{kind}"]]

            results[f"deform_a_million_{kind}"] = self.paired(words, 3)
        megabytes = cost("bind", "main.vbc", "million.ply", "--gradients", "-o", "million.vbb")[1]
        results["peak_of_binding_over_its_size"] = megabytes * 2**20 / Path("million.vbb").stat().st_size
        write_ply("fine.ply", *subdivided(self.vertices, self.triangles, 10**6))
        results["cage_a_million_triangles"] = self.make_cage("fine.ply")
        results["a_million_splats"] = self.splats()
        write_dense("scan.ply", self.vertices, self.triangles, 10**7)
        seconds, megabytes = cost("deform", "main.vbc", "scan.ply", self.pose, "-o", "posed.ply")
        results["deform_ten_million_ply"] = {"seconds": seconds, "peak_megabytes": megabytes}
        write_round_cage("round_497.ply", 15, 33)
        write_round_cage("round_4952.ply", 50, 99)
        for count in (497, 4952):

            def one_step(_: str, count: int = count) -> list[list[object]]:
                return [["train", f"round_{count}.ply", "--steps", 1, "-o", "round.vbc"]]

            results[f"one_step_on_{count}_vertices"] = self.paired(one_step, 1)
        return results
