"""What a release takes from conda-forge: each Python's headers, and a GCC that nvcc works with."""

import shutil
from pathlib import Path

from platforms import WORK, run


def environment(name: str, *request: str) -> Path:
    folder = WORK / "conda" / name
    if not (folder / "complete").exists():
        if not shutil.which("micromamba"):
            raise SystemExit("A release needs micromamba on the PATH.")
        run("micromamba", "create", "--yes", "--prefix", folder, "--channel", "conda-forge", *request)
        (folder / "complete").touch()
    return folder


def gcc() -> Path:
    home = environment("gcc", "gxx_impl_linux-64=13", "sysroot_linux-64=2.28", "binutils_impl_linux-64")
    # It would write its own folder into each program's search path.
    specs = next(home.glob("lib/gcc/*/*/specs"))
    specs.write_text(specs.read_text().replace(f"-rpath {home}/lib", ""))
    return home


def python(version: str, system: str) -> Path:
    """The Unix targets all have the sizes and byte order of Linux on x86-64, so its pyconfig.h serves."""
    kind = "win-64" if system == "Windows" else "linux-64"
    return environment(f"python-{version}-{kind}", "--platform", kind, "--no-deps", f"python={version}")
