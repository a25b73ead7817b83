"""Draws the results of run.py."""

from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt


def plot(results: dict[str, Any], path: Path) -> None:
    figure, (quality, shares, peers) = plt.subplots(1, 3, figsize=(14, 4), layout="constrained")
    curve = results.get("time_to_quality", [])
    quality.semilogx([point["seconds"] for point in curve], [point["wtv"] for point in curve], "o-", label="vbc fast")
    if "final_wtv" in (torch := results.get("pytorch", {})):
        if "vbc_full_run_seconds" in torch:
            quality.semilogx(torch["vbc_full_run_seconds"], torch["final_wtv"], "s", label="vbc paper")
        quality.semilogx(
            torch["full_run_seconds_extrapolated"], torch["final_wtv"], "^", label="PyTorch (extrapolated)"
        )
    quality.set(title=f"Time to quality: {results['cage']}", xlabel="seconds", ylabel="weighted TV")
    quality.legend()
    stages = {name[12:]: row for name, row in results.get("benchmarks", {}).items() if name.startswith("kernel/fast/")}
    bars = shares.barh(list(stages), [row["share_of_step"] for row in stages.values()])
    shares.bar_label(bars, [f"{row['share_of_limit']:.0%} of {row['label']}" for row in stages.values()], padding=3)
    shares.set(title="Share of a fast step, and of its limit", xlim=(0, 0.6))
    seconds = {
        name: results[name]["seconds"]
        for name in ("tetgen_libigl", "blender_mesh_deform", "blender_add_on")
        if name in results
    }
    peers.barh(["vbc", *seconds], [results.get("default", {}).get("bound_seconds", 0), *seconds.values()])
    peers.set(title="From cage to bound mesh", xlabel="seconds")
    figure.savefig(path, dpi=110)
