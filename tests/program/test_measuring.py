"""vbc bench and --profile. They check what is reported, and no speed."""

import json
import time
from pathlib import Path

from conftest import refused, vbc


def test_bench_names_the_machine_the_stages_and_the_kernels():
    report = json.loads(vbc("bench", "prism.obj", "--json", "-q").stdout)
    assert report["version"] in vbc("--version").stdout and report["machine"]["threads"] >= 1
    assert report["device"] == "cpu" and report["cage_vertices"] == 12 and min(report["limits"].values()) > 0
    assert {"placing nodes", "training steps", "binding points"} <= {row["stage"] for row in report["job"]["stages"]}
    assert {"sweep the nodes", "play a binding"} <= {row["kernel"] for row in report["kernels"]}
    assert all(row["seconds"] > 0 and 0 < row["share_of_limit"] <= 1 for row in report["kernels"])
    assert "posed cage" in refused("bench", "prism.obj", "prism.obj", status=2)


def test_a_profile_counts_no_second_twice_and_a_failure_leaves_none():
    start = time.perf_counter()
    vbc("train", "prism.obj", "-o", "m.vbc", "--profile", "stages.json")
    seconds, stages = time.perf_counter() - start, json.loads(Path("stages.json").read_text())["stages"]
    assert 0 < sum(row["seconds"] for row in stages) < seconds and {row["device"] for row in stages} == {"cpu"}
    assert {"read a file", "choosing simplices", "write a file"} <= {row["stage"] for row in stages}
    assert "absent.obj" in refused("train", "absent.obj", "-o", "n.vbc", "--profile", "other.json")
