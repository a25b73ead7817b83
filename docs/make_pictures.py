"""Draws the manual's pictures from the examples. It needs build/vbc, matplotlib and Chromium."""

import json
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import patches, path, pyplot
from numpy.typing import NDArray

ROOT = Path(__file__).resolve().parents[1]
SHAPES, IMAGES = ROOT / "examples/shapes", ROOT / "docs/images"


def vbc(*words: object) -> None:
    subprocess.run([ROOT / "build/vbc", *map(str, words), "-q"], check=True)


def read_tensor(model: Path, name: str, kind: str) -> NDArray[Any]:
    data = model.read_bytes()
    start = 8 + int.from_bytes(data[:8], "little")
    entry = json.loads(data[8:start])[name]
    first, last = entry["data_offsets"]
    return np.frombuffer(data[start + first : start + last], kind).reshape(entry["shape"])


def draw_method(model: Path, vertex: int) -> None:
    corners = read_tensor(model, "cage.vertices", "<f8")[:, :2]
    lower, size = corners.min(axis=0), np.ptp(corners, axis=0).max()
    grid = lower + size * np.stack(np.meshgrid(*2 * [np.linspace(0, 1, 500)]), axis=-1)
    points, weights = model.with_name("points.npy"), model.with_name("weights.npy")
    np.save(points, grid.reshape(-1, 2))
    figure, panels = pyplot.subplots(1, 4, figsize=(12, 3.3), layout="constrained")
    titles = ["The simplices around a point", "A weight by the raw formula", "The nodes", "The weight after averaging"]
    for panel, title in zip(panels, titles, strict=True):
        panel.add_patch(patches.Polygon(corners, fill=False, zorder=3))
        panel.set(title=title, aspect="equal", xlim=lower[0] + size * np.array([-0.02, 1.02]))
        panel.set(ylim=lower[1] + size * np.array([-0.02, 1.02]))
        panel.axis("off")

    point = corners.mean(axis=0)
    for triangle in corners[read_tensor(model, "simplices.corners", "<i4")]:
        if path.Path(triangle).contains_point(point):
            panels[0].add_patch(patches.Polygon(triangle, facecolor="#4b3a9b08", edgecolor="#4b3a9b50", linewidth=0.5))
    panels[0].plot(*point, "o", color="crimson")
    balls = read_tensor(model, "nodes.balls", "<f4")
    nodes = size * balls[:, :2]
    nodes += lower + np.ptp(corners, axis=0) / 2 - (nodes.min(axis=0) + nodes.max(axis=0)) / 2
    panels[2].scatter(*nodes.T, s=1, color="#4b3a9b", linewidths=0)
    for panel, flags in ((panels[1], ["--raw"]), (panels[3], [])):
        vbc("weights", model, points, "-o", weights, "--outside", "keep", *flags)
        values = np.load(weights)[:, vertex].reshape(grid.shape[:2])
        bands = panel.contourf(*grid.transpose(2, 0, 1), values, np.linspace(0, 1, 16) ** 2, cmap="magma_r", vmax=0.6)
        bands.set_clip_path(panel.patches[0])
        panel.plot(*corners[vertex], "o", color="crimson", zorder=4)
    figure.savefig(IMAGES / "method.png", dpi=100)


def draw_fit(model: Path, mesh: Path) -> None:
    """The frame that is drawn lies between two that are fitted."""
    lines = [line.split() for line in mesh.read_text().splitlines()]
    rest = np.array([line[1:4] for line in lines if line[:1] == ["v"]], float)
    faces = [[int(word.split("/")[0]) - 1 for word in line[1:]] for line in lines if line[:1] == ["f"]]
    triangles = np.array([[face[0], face[k - 1], face[k]] for face in faces for k in range(2, len(face))])
    size, (along, up, across) = np.ptp(rest, axis=0).max(), np.argsort(-np.ptp(rest, axis=0))
    frames, times = np.repeat(rest[None], 24, axis=0), np.arange(24)[:, None]
    frames[:, :, up] += 0.025 * size * np.sin((18 + times / 2) * rest[:, along] / size + times * np.pi / 12)
    fitted, cache, weights = (model.with_name(name) for name in ("fitted.vbc", "frames.npy", "weights.npy"))
    np.save(cache, frames[::2])
    vbc("fit", model, mesh, cache, "-o", fitted, "--cage-out", model.with_name("cage.npy"))
    figure, panels = pyplot.subplots(1, 2, figsize=(11, 3.4), layout="constrained")
    for panel, own, title in zip(panels, (model, fitted), ("The best cage alone", "After vbc fit"), strict=True):
        vbc("weights", own, mesh, "-o", weights)
        rows = np.load(weights).astype(float)
        posed = rows @ np.linalg.lstsq(rows, frames[5], rcond=1e-6)[0]
        errors = 100 * np.linalg.norm(posed - frames[5], axis=1) / size
        far_to_near = triangles[np.argsort(posed[triangles, across].sum(axis=1))]
        shown = panel.tripcolor(
            posed[:, along], posed[:, up], far_to_near, errors, shading="gouraud", cmap="viridis", vmin=0, vmax=1
        )
        panel.set(title=f"{title}: RMS error {np.sqrt((errors**2).mean()):.3f}%", aspect="equal")
        panel.axis("off")
    figure.colorbar(shown, ax=panels, label="Error, in % of the length")
    figure.savefig(IMAGES / "fit.png", dpi=100)


def photograph(page: Path) -> None:
    flags = ["--headless", "--no-sandbox", "--enable-unsafe-swiftshader", "--window-size=1000,760"]
    flags += ["--virtual-time-budget=3000", f"--screenshot={IMAGES / 'page.png'}"]
    subprocess.run(["chromium", *flags, page.as_uri()], check=True, capture_output=True)


def main(scratch: Path) -> None:
    dino, imp, mesh = scratch / "dino.vbc", scratch / "imp.vbc", SHAPES / "dino.obj"
    pose, joints = scratch / "pose.obj", ROOT / "examples/dino_joints.csv"
    vbc("train", "--mesh", mesh, "--skeleton", joints, "-o", dino)
    vbc("pose", dino, mesh, "--pins", joints, "-o", pose)
    vbc("paint", dino, mesh, "--pose", pose, "--size", 600, "-o", IMAGES / "dino_step.png")
    vbc("train", "--mesh", mesh, "-o", dino)
    draw_fit(dino, mesh)
    vbc("pose", dino, mesh, "--pins", ROOT / "examples/dino_pins.csv", "-o", pose)
    vbc("paint", dino, mesh, "--pose", pose, "-o", IMAGES / "dino_pins.png")
    vbc("paint", dino, mesh, "--vertex", 21, "--size", 600, "-o", IMAGES / "dino_weight.png")
    vbc("view", dino, mesh, "--pose", pose, "-o", scratch / "page.html")
    photograph(scratch / "page.html")
    vbc("train", SHAPES / "imp_cage.obj", "-o", imp)
    vbc("paint", imp, "--vertex", 6, "-o", IMAGES / "imp_weight.png")
    vbc("warp", imp, SHAPES / "imp.png", SHAPES / "imp_wave.obj", "-o", IMAGES / "imp_wave.png")
    draw_method(imp, 6)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
