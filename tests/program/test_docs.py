"""The commands of the README and the tutorial, and what the docs point at."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from conftest import EXAMPLES, PROGRAM, ROOT

PAGES = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md"])
def test_its_commands_run(page):
    Path("build").mkdir()
    os.symlink(PROGRAM, "build/vbc")
    os.symlink(ROOT / "examples", "examples")
    shutil.copy(EXAMPLES / "dino.obj", "mesh.obj")
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    # CI runs the scripts in tools/ itself, and one of them runs this test.
    lines = [line for line in "".join(blocks).splitlines() if not line.startswith("tools/")]
    assert len(lines) >= 4
    subprocess.run(["bash", "-ec", "\n".join(lines)], check=True)


def test_the_files_and_tests_that_the_docs_name_exist():
    tests = "".join(path.read_text() for path in (ROOT / "tests").rglob("*_test.cpp"))
    for page in PAGES:
        text = page.read_text()
        for link in re.findall(r"\]\(([^)#:]+)[)#]", text) + re.findall(r'src="([^"]+)"', text):
            assert (page.parent / link).exists(), (page.name, link)
        for path in re.findall(r"`((?:src|kernels|tools|tests|include|bench|examples)/[\w./-]+)`", text):
            assert (ROOT / path).exists(), (page.name, path)
    names = re.findall(r"`([A-Z]\w+)\.([A-Z]\w+)`", (ROOT / "docs/architecture.md").read_text())
    assert names and all(f"({suite}, {name})" in tests for suite, name in names), names
