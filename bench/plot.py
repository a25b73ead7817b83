"""Draws the results of run.py."""

from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt


def plot(results: dict[str, Any], path: Path) -> None:
    figure, (quality, shares, peers) = plt.subplots(1, 3, figsize=(14, 4), layout="constrained")
    curve = results.get("time_to_quality", [])
    quality.semilogx(
        [point["seconds"] for point in curve], [point["wtv_whole"] for point in curve], "o-", label="vbc fast"
    )
    if "final_wtv_whole" in (torch := results.get("pytorch", {})):
        if "vbc_full_run_seconds" in torch:
            quality.semilogx(torch["vbc_full_run_seconds"], torch["final_wtv_whole"], "s", label="vbc paper")
        quality.semilogx(
            torch["full_run_seconds_extrapolated"], torch["final_wtv_whole"], "^", label="PyTorch (extrapolated)"
        )
    quality.set(title=f"Time to quality: {results['cage']}", xlabel="seconds", ylabel="weighted TV")
    quality.legend()
    kernels = results.get("vbc_bench", {}).get("kernels", [])
    bars = shares.barh([row["kernel"] for row in kernels], [1e3 * row["seconds"] for row in kernels])
    shares.bar_label(bars, [f"{row['share_of_limit']:.0%}" for row in kernels], padding=3)
    shares.set(title="Kernels, and their share of the limit", xlabel="milliseconds")
    jobs = results.get("whole_jobs", {})
    peers.barh(list(jobs), [job["seconds"] for job in jobs.values()], log=True)
    peers.set(title="From cage to bound mesh", xlabel="seconds")
    figure.savefig(path, dpi=110)
