"""Measures vbc beside its peers in one run, and writes results.json and results.png. Start it with bench/run.sh."""

from __future__ import annotations

import argparse
import importlib.util
import json
import os
import shutil
import statistics
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from commands import HERE, SHAPES, VBC, Results, cost, run
from plot import plot
from release import AgainstRelease
from safetensors.numpy import load_file


def energy(model: str) -> float:
    return float(json.loads(run(VBC, "compare", model, "--json", "--no-baselines"))["vbc"]["wtv_whole"])


def crease(rest: Any, posed: Any, triangles: Any) -> float:
    """The mean change of dihedral angle over the triangles' nearly flat edges, in degrees."""
    keys = np.sort(np.c_[triangles.ravel(), triangles[:, [1, 2, 0]].ravel()]) @ [len(rest), 1]
    order = np.argsort(keys)
    pairs = np.c_[order[:-1], order[1:]][np.diff(keys[order]) == 0] // 3

    def angles(vertices: Any) -> Any:
        a, b, c = vertices[triangles.T]
        first, second = np.cross(b - a, c - a)[pairs.T]
        return np.degrees(np.arctan2(np.linalg.norm(np.cross(first, second), axis=1), (first * second).sum(1)))

    return float(np.abs(angles(posed) - angles(rest))[angles(rest) < 15].mean())


class Benchmark:
    """Each part adds to `results`. It works in the current folder."""

    def __init__(self, files: list[Path], arguments: argparse.Namespace) -> None:
        self.files, self.arguments = files, arguments
        self.results: Results = {"cage": files[0].name, "backends": run(VBC, "--version").splitlines()}
        run(VBC, "train", files[0], "-o", "paper.vbc", "--preset", "paper", "--steps", 0)
        tensors = load_file("paper.vbc")
        self.faces = tensors["cage.facets"]
        self.vertices = tensors["cage.vertices"][:, : self.faces.shape[1]]
        self.has_mesh = len(files) == 3 and self.faces.shape[1] == 3
        if (given := arguments.paper_model) and not np.array_equal(
            load_file(given)["cage.vertices"], tensors["cage.vertices"]
        ):
            sys.exit(f"{given}: it is a model of another cage than {files[0]}")

    def kernels(self) -> None:
        run(
            VBC.parent / "bench/vbc_bench",
            *self.files,
            "--benchmark_out=kernels.json",
            f"--benchmark_filter={self.arguments.filter}",
        )
        rows = json.loads(Path("kernels.json").read_text())["benchmarks"]
        plumbing = (
            "name",
            "run_",
            "family",
            "per_family",
            "repetition",
            "threads",
            "iterations",
            "cpu_time",
            "time_unit",
        )
        self.results["benchmarks"] = {
            row["name"].split("/iterations")[0].removesuffix("/real_time"): {
                key.replace("real_time", "milliseconds"): value
                for key, value in row.items()
                if not key.startswith(plumbing)
            }
            for row in rows
        }

        self.results["vbc_bench"] = json.loads(run(VBC, "bench", *self.files, "--json"))

    def default_run(self) -> None:
        seconds, megabytes = cost(
            "train", self.files[0], "-o", "fast.vbc", *["--mesh", *self.files[1:2]] * self.has_mesh
        )
        self.results["default"] = {
            "train_seconds": seconds,
            "peak_megabytes": megabytes,
            "wtv_whole": energy("fast.vbc"),
        }
        curve = [
            {
                "steps": steps,
                "seconds": cost("train", self.files[0], "-o", "short.vbc", "--steps", steps)[0],
                "wtv_whole": energy("short.vbc"),
            }
            for steps in (0, 2, 4)
        ]
        self.results["time_to_quality"] = [
            *curve,
            {"seconds": seconds, "wtv_whole": self.results["default"]["wtv_whole"]},
        ]

    def pictures(self) -> None:
        from PIL import Image

        Image.open(SHAPES / "imp.png").resize((1024, 1024)).convert("RGB").save("large.png")
        training = cost("train", SHAPES / "imp_cage.obj", "-o", "imp.vbc")[0]
        self.results["pictures_over_2d_training"] = {
            "paint": cost("paint", "imp.vbc", "--vertex", 6, "-o", "picture.png")[0] / training,
            "warp": cost(
                "warp", "imp.vbc", "large.png", SHAPES / "imp_wave.obj", "-o", "picture.png", "--units", "fit"
            )[0]
            / training,
        }

    def pytorch(self) -> None:
        if importlib.util.find_spec("torch") is None:
            raise RuntimeError("PyTorch is not installed; bench/run.sh --torch installs it")
        settings = json.loads(run(VBC, "info", "paper.vbc", "--json"))["settings"]
        # Steps like PyTorch's, with the parameters held still.
        Path("still.json").write_text('{"optimizer": {"learning_rate": 0}}')
        run(
            VBC,
            "compare",
            "paper.vbc",
            "--no-baselines",
            "--samples",
            30000,
            "--margin",
            settings["loss"]["mollifier_radius"],
            "--save-samples",
            "points.npy",
        )
        points = np.random.default_rng(0).permutation(np.load("points.npy"))
        np.save("some.npy", points[:500])
        np.save("pool.npy", points)
        run(VBC, "weights", "paper.vbc", "some.npy", "-o", "expected.npy")
        rounds = [self.paper_steps() for _ in range(3)]  # the two take turns, since a shared machine's speed drifts
        torch = rounds[0] | {
            key: statistics.median(each[key] for each in rounds) for key in ("step_seconds", "vbc_step_seconds")
        }
        torch["step_ratio_of_each_round"] = [each["step_seconds"] / each["vbc_step_seconds"] for each in rounds]
        if abs(torch["loss"] / torch["vbc_loss"] - 1) > 0.05 or torch["weight_difference_p99"] > 1e-3:
            raise RuntimeError(f"the baseline disagrees with vbc: {torch}")
        torch["step_ratio"] = torch["step_seconds"] / torch["vbc_step_seconds"]
        torch["full_run_seconds_extrapolated"] = torch["step_seconds"] * (2000 if self.faces.shape[1] == 2 else 3000)
        self.results["pytorch"] = torch
        # vbc's run of the same method stands in for PyTorch's, which takes hours.
        if self.arguments.full_paper_run:
            torch["vbc_full_run_seconds"] = cost("train", self.files[0], "-o", "full.vbc", "--preset", "paper")[0]
        if self.arguments.full_paper_run or self.arguments.paper_model:
            torch["final_wtv_whole"] = energy(str(self.arguments.paper_model or "full.vbc"))

    def paper_steps(self) -> Results:
        """A few steps of PyTorch's, and of vbc's."""
        torch = json.loads(run(sys.executable, HERE / "torch_baseline.py", "paper.vbc", "pool.npy", "expected.npy", 5))
        flags = "-o still.vbc --preset paper --steps 20 --config still.json --log log.csv"
        run(VBC, "train", self.files[0], *flags.split())
        log = np.loadtxt("log.csv", delimiter=",", skiprows=1)
        return dict(torch, vbc_loss=log[:, 1].mean(), vbc_step_seconds=(log[1, 2] - log[0, 2]) / 10)

    def peers(self) -> None:
        if not self.has_mesh:
            return
        mesh, triangles, pose = self.mesh_and_pose()
        np.savez("scene.npz", vertices=self.vertices, faces=self.faces, mesh=mesh, triangles=triangles, pose=pose)
        np.save("mesh.npy", mesh)
        # Creases count only inside the cage, as in `vbc compare`.
        run(VBC, "weights", "fast.vbc", "mesh.npy", "-o", "inside.npy", "--outside", "keep")
        triangles = triangles[(np.load("inside.npy").sum(1) > 0.5)[triangles].all(1)]
        # They take turns, since a shared machine's speed drifts.
        rounds = [self.whole_jobs(mesh, triangles) for _ in range(5)]
        self.results["whole_jobs"] = {
            name: job | {"seconds": statistics.median(each[name]["seconds"] for each in rounds)}
            for name, job in rounds[0].items()
        }
        harmonic = json.loads(
            run(sys.executable, HERE / "harmonic_baseline.py", "scene.npz", "mesh.npy", "harmonic.npy").splitlines()[-1]
        )
        self.results["whole_jobs"]["tetgen_libigl"] = harmonic | {
            "crease": crease(mesh, np.load("harmonic.npy") @ pose, triangles)
        }

    def whole_jobs(self, mesh: Any, triangles: Any) -> Results:
        """vbc's times are of two processes, which read and write their files. Blender's is of the bind alone."""
        jobs = {}
        for preset in ("fast", "draft"):
            seconds = cost("train", self.files[0], "-o", "job.vbc", "--preset", preset)[0]
            seconds += cost("deform", "job.vbc", *self.files[1:], "-o", "job" + self.files[1].suffix)[0]
            run(VBC, "deform", "job.vbc", *self.files[1:], "-o", "job.npy")
            jobs["vbc_" + preset] = {"seconds": seconds, "crease": crease(mesh, np.load("job.npy"), triangles)}
        if blender := shutil.which("blender"):
            # Without this PATH it takes this Python's modules.
            environment = os.environ | {"PATH": "/usr/bin:" + os.environ["PATH"], "PWD": os.getcwd()}
            flags = ["-b", "--factory-startup", "--python-exit-code", 1, "-P", HERE / "blender_baseline.py"]
            run(blender, *flags, "--", "scene.npz", VBC, "blender.npz", env=environment)
            bound = np.load("blender.npz")
            for method in ("mesh_deform", "add_on"):
                jobs["blender_" + method] = {
                    "seconds": float(bound[method + "_seconds"]),
                    "crease": crease(mesh, bound[method], triangles),
                }
        return jobs

    def posing(self) -> None:
        if not self.has_mesh:
            return
        from arap_baseline import drag_seconds

        flags = "--benchmark_filter=pose/drag", "--benchmark_format=json"
        own = json.loads(run(VBC.parent / "bench/vbc_bench", *self.files, *flags))["benchmarks"][0]["step_seconds"]
        self.results["drag_step_seconds"] = {"vbc": own, "libigl_arap": drag_seconds(*self.mesh_and_pose()[:2])}

    def release(self) -> None:
        if not self.has_mesh:
            return
        against = AgainstRelease(self.files, *self.mesh_and_pose()[:2])
        self.results["against_release"] = against.jobs()
        if self.arguments.large:
            self.results["against_release"] |= against.large()

    def mesh_and_pose(self) -> tuple[Any, Any, Any]:
        """vbc converts them, so any of its formats will do."""
        import igl

        run(VBC, "deform", "fast.vbc", self.files[1], self.files[0], "-o", "rest.off")
        run(VBC, "deform", "fast.vbc", self.files[0], self.files[2], "-o", "pose.npy")
        mesh, triangles = igl.read_triangle_mesh("rest.off")
        return mesh, triangles, np.load("pose.npy")


def main() -> None:
    parts = ["default_run", "kernels", "pictures", "peers", "posing", "release", "pytorch"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, metavar="CAGE [MESH POSED_CAGE]")
    parser.add_argument("--output", type=Path, default=HERE.parent / "out/bench")
    parser.add_argument("--skip", nargs="+", choices=parts[1:], default=[])
    parser.add_argument("--filter", default="all", help="a regular expression for vbc_bench's benchmarks")
    parser.add_argument(
        "--full-paper-run", action="store_true", help="train the paper preset to its end; takes minutes"
    )
    parser.add_argument("--paper-model", type=Path, help="a finished paper preset model of this cage, in place of that")
    parser.add_argument("--large", action="store_true", help="also millions of points and 4,952 cage vertices")
    parser.add_argument("--torch", action="store_true", help="let run.sh install PyTorch")
    arguments = parser.parse_args()
    if len(arguments.files) not in (0, 1, 3):
        parser.error("give a cage, or a cage, a mesh and a posed cage")
    files = [path.resolve() for path in arguments.files] or [
        SHAPES / f"dino{part}.obj" for part in ("_cage", "", "_walk")
    ]
    if arguments.paper_model and not arguments.paper_model.is_file():
        parser.error(f"{arguments.paper_model}: no such file")
    arguments.paper_model = arguments.paper_model and arguments.paper_model.resolve()
    output = arguments.output.resolve()
    output.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        benchmark = Benchmark(files, arguments)
        for part in (part for part in parts if part not in arguments.skip):
            print(time.strftime("%X"), part, file=sys.stderr)
            try:
                getattr(benchmark, part)()
            except RuntimeError as error:  # a peer that fails on this cage is a result too
                print(f"{part} is incomplete: {error}", file=sys.stderr)
                benchmark.results[part + "_error"] = str(error)
            (output / "results.json").write_text(json.dumps(benchmark.results, indent=1))
    plot(benchmark.results, output / "results.png")
    print(f"wrote {output}/results.json and results.png")


if __name__ == "__main__":
    main()
