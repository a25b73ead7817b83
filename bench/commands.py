"""Runs and times commands."""

from __future__ import annotations

import subprocess
import time
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
VBC, SHAPES = HERE.parent / "build/vbc", HERE.parent / "examples/shapes"
Results = dict[str, Any]


def run(*words: object, **options: Any) -> str:
    done = subprocess.run([str(word) for word in words], capture_output=True, text=True, **options)
    if done.returncode:
        raise RuntimeError(f"{words[0]} {words[1]} ended with {done.returncode}: {done.stderr.strip()[-600:]}")
    return str(done.stdout)


def cost(*words: object, program: Path = VBC) -> tuple[float, float]:
    """A vbc command's seconds and peak megabytes. GNU time measures those: a child of ours would count our own."""
    start = time.perf_counter()
    run("/usr/bin/time", "-o", "cost", "-f", "%M", program, *words)
    return time.perf_counter() - start, int(Path("cost").read_text()) / 1024
