"""Runs each packed release that this machine can run, as a user would, in a folder with accents in its name."""

import json
import os
import re
import shutil
import sys
import zipfile
from pathlib import Path

import conda
import numpy as np
from numpy.typing import NDArray
from platforms import DIST, PYTHONS, ROOT, VERSION, WHEEL_TAGS, WORK, Platform, run

FOLDER = WORK / "essai à Zürich 立方"
RUNNERS = {
    "linux-x86_64": [],
    "linux-arm64": ["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu"],
    "windows-x86_64": ["wine"],
}
ENVIRONMENT = os.environ | {"WINEPREFIX": str(WORK / "wine"), "WINEDEBUG": "-all", "LC_ALL": "C.UTF-8"}


def launch(platform: Platform, program: Path, *words: object) -> str:
    libraries = {"LD_LIBRARY_PATH": str(program.parent)}
    return run(*RUNNERS[platform.name], program, *words, cwd=FOLDER, env=ENVIRONMENT | libraries)


def vbc(platform: Platform, *words: object) -> str:
    return launch(platform, FOLDER / platform.name / f"vbc-{VERSION}/bin" / platform.program, *words)


def read_obj(path: Path) -> NDArray[np.float64]:
    return np.array([line.split()[1:4] for line in path.read_text().splitlines() if line.startswith("v ")], float)


def wheel_of(platform: Platform, python: str) -> Path:
    return DIST / f"vbc-{VERSION}-{WHEEL_TAGS[python]}-{platform.wheel_tag}.whl"


def check_relocatable(platform: Platform) -> None:
    """A file that names the build folder may work only on this machine."""
    for path in (platform.archive, *(wheel_of(platform, python) for python in PYTHONS)):
        with zipfile.ZipFile(path) as archive:
            # A static library is not loaded, and on Windows its object records where it was compiled.
            loaded = [name for name in archive.namelist() if not name.endswith(".a")]
            tied = [name for name in loaded if bytes(WORK) in archive.read(name)]
        assert not tied, f"{path}: {tied} name {WORK}"


def try_program(platform: Platform) -> None:
    with zipfile.ZipFile(platform.archive) as archive:
        archive.extractall(FOLDER / platform.name)
    home = FOLDER / platform.name / f"vbc-{VERSION}"
    (home / "bin" / platform.program).chmod(0o755)
    model = f"modèle-{platform.name}.vbc"
    doctor = vbc(platform, "doctor", "--json", "-q")
    assert ("no CUDA back end" not in vbc(platform, "--version")) == platform.has_cuda
    assert json.loads(doctor[doctor.index("{") :])["passed"]
    vbc(platform, "train", "cagé.obj", "--mesh", "形.obj", "-o", model)
    for output in ("posé.obj", "posé.obj", "posé.glb"):  # the second replaces the first
        vbc(platform, "deform", model, "形.obj", "pöse.obj", "-o", f"{platform.name}/{output}")
    vbc(platform, "deform", model, "形.obj", "cagé.obj", "-o", "repos.obj")
    assert np.allclose(read_obj(FOLDER / "repos.obj"), read_obj(FOLDER / "形.obj"), atol=1e-4)
    vbc(platform, "paint", model, f"{platform.name}/posé.glb", "--size", 200, "-o", f"{platform.name}/vue.png")
    vbc(platform, "view", "lutin é.png", "-o", f"{platform.name}/page é.html")
    example = next((platform.folder / "vbc/tools/release").glob("vbc_c_example" + Path(platform.program).suffix))
    launch(platform, Path(shutil.copy(example, home / "lib")), f"{platform.name}/modèle 形.vbc")
    assert (FOLDER / platform.name / "modèle 形.vbc").exists()


def try_wheel(platform: Platform, python: str) -> None:
    wheel = wheel_of(platform, python)
    report = " ".join(run(sys.executable, "-m", "auditwheel", "show", wheel).split())
    oldest = re.search(r'platform tag: "manylinux_2_(\d+)', report)
    assert oldest and int(oldest[1]) <= 28, report
    if platform.name != "linux-x86_64":
        return
    example = [ROOT / "examples/python/deform.py", "cagé.obj", "形.obj", "pöse.obj", "par python é.obj"]
    for version in [python, "3.13", "3.14"] if python == "3.12" else [python]:
        interpreter = conda.environment(f"trial-{version}", f"python={version}", "pip") / "bin/python"
        run(interpreter, "-m", "pip", "install", "--target", FOLDER / version, wheel)
        run(interpreter, *example, cwd=FOLDER, env=ENVIRONMENT | {"PYTHONPATH": str(FOLDER / version)})


def try_all(platforms: list[Platform]) -> list[str]:
    """Returns a line for each platform that says what was run."""
    shutil.rmtree(FOLDER, ignore_errors=True)
    FOLDER.mkdir()
    names = {"dino_cage.obj": "cagé.obj", "dino.obj": "形.obj", "dino_walk.obj": "pöse.obj", "imp.png": "lutin é.png"}
    for source, name in names.items():
        shutil.copy(ROOT / "examples/shapes" / source, FOLDER / name)
    for platform in platforms:
        check_relocatable(platform)
    runnable = [platform for platform in platforms if platform.name in RUNNERS]
    for platform in runnable:
        try_program(platform)
        for python in PYTHONS if platform.system == "Linux" else []:
            try_wheel(platform, python)

    # Each model must give the same mesh everywhere. The oldest format's comes from yet another build.
    shutil.copy(ROOT / "tests/fixtures/format_1.vbc", FOLDER)
    for model in [*(f"modèle-{platform.name}.vbc" for platform in runnable), "format_1.vbc"] if runnable else []:
        vbc(runnable[0], "cage", model, "-o", "own.obj")
        corners = read_obj(FOLDER / "own.obj")
        np.save(FOLDER / "points.npy", 0.8 * corners + 0.2 * corners.mean(axis=0))
        results = []
        for platform in runnable:
            vbc(platform, "weights", model, "points.npy", "-o", "weights.npy")
            results.append(np.load(FOLDER / "weights.npy"))
            assert np.abs(results[-1].sum(axis=1) - 1).max() < 1e-4 and np.abs(results[-1] - results[0]).max() < 1e-3, (
                model,
                platform,
            )

    def outcome(platform: Platform) -> str:
        if platform not in runnable:
            return "built, but nothing here can run it"
        runner = "".join(f" under {word}" for word in RUNNERS[platform.name][:1])
        return f"the program and the C library ran{runner}; the wheels {'were only built' if runner else 'ran'}"

    return [f"{platform.name}: {outcome(platform)}" for platform in platforms]
