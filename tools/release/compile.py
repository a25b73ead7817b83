"""Cross-compiles the program, the C library and the Python module with Zig, which has each system's headers."""

import shutil
import sysconfig
from pathlib import Path

import nanobind
import sources
import ziglang
from platforms import ROOT, Platform, run

ZIG = Path(ziglang.__file__).parent / "zig"


def write_toolchain(platform: Platform) -> Path:
    folder = platform.folder
    flags = f"-target {platform.target} -g0"
    for name, words in {"cc": f"cc {flags}", "c++": f"c++ {flags}", "ar": "ar", "ranlib": "ranlib"}.items():
        (folder / name).write_text(f'#!/bin/sh\nexec "{ZIG}" {words} "$@"\n')
        (folder / name).chmod(0o755)
    settings = {
        "SYSTEM_NAME": platform.system,
        "SYSTEM_PROCESSOR": platform.target.split("-")[0],
        "C_COMPILER": folder / "cc",
        "CXX_COMPILER": folder / "c++",
        "AR": folder / "ar",
        "RANLIB": folder / "ranlib",
        "INSTALL_NAME_TOOL": "true",  # nothing is installed
        "FIND_ROOT_PATH": folder / "prefix",
        "PREFIX_PATH": "/",
    } | {f"FIND_ROOT_PATH_MODE_{kind}": "ONLY" for kind in ("INCLUDE", "LIBRARY", "PACKAGE")}
    toolchain = folder / "toolchain.cmake"
    if not toolchain.exists():
        toolchain.write_text(
            "".join(f'set(CMAKE_{name} "{value}" CACHE STRING "")\n' for name, value in settings.items())
        )
    return toolchain


def prepare_python(platform: Platform) -> list[str]:
    """Returns flags for CMake. The Unix targets have this machine's sizes and byte order, so its pyconfig.h serves."""
    source, headers = sources.SOURCES / sources.PYTHON, platform.folder / "python"
    shutil.copytree(source / "Include", headers, dirs_exist_ok=True)
    if platform.system != "Windows":
        shutil.copy2(f"/usr/include/{sysconfig.get_config_var('MULTIARCH')}/{sources.PYTHON}/pyconfig.h", headers)
        return [f"-DPYTHON_HEADERS={headers}"]
    shutil.copy2(source / "PC/pyconfig.h", headers)
    imports = headers / "python311.lib"
    if not imports.exists():
        symbols = [
            line.split()[1:] for line in run("nm", "-D", "--defined-only", f"/usr/bin/{sources.PYTHON}").splitlines()
        ]
        exports = [name + ("" if kind == "T" else " DATA") for kind, name in symbols if name.startswith(("Py", "_Py"))]
        (headers / "python311.def").write_text("\n".join(["LIBRARY python311.dll", "EXPORTS", *exports, ""]))
        run(ZIG, "dlltool", "-m", "i386:x86-64", "-d", headers / "python311.def", "-l", imports)
    return [f"-DPYTHON_HEADERS={headers}", f"-DPYTHON_IMPORTS={imports}"]


def compile_all(platform: Platform) -> None:
    folder = platform.folder
    folder.mkdir(parents=True, exist_ok=True)
    sources.copy_headers(folder / "prefix")
    configure = ["cmake", "-G", "Ninja", "--toolchain", write_toolchain(platform), "-DCMAKE_BUILD_TYPE=Release"]
    configure += ["-DCMAKE_C_COMPILER_LAUNCHER=", "-DCMAKE_CXX_COMPILER_LAUNCHER="]  # Zig has a cache of its own
    flags = [
        f"-DSOURCES={sources.SOURCES}",
        f"-DCMAKE_INSTALL_PREFIX={folder / 'prefix'}",
        "-DCMAKE_CXX_FLAGS_RELEASE=-O1 -DNDEBUG",
    ]
    run(*configure, "-S", ROOT / "tools/release/dependencies", "-B", folder / "dependencies", *flags)
    run("cmake", "--build", folder / "dependencies", "--target", "install")

    flags = [f"-DVBC_{name}=OFF" for name in ("CUDA", "BUILD_TESTS", "BUILD_BENCHMARKS")]
    flags += ["-DVBC_RELEASE=ON", f"-DNANOBIND={Path(nanobind.__file__).parent}", *prepare_python(platform)]
    flags += [f"-DCMAKE_{kind}_LINKER_FLAGS=-s" for kind in ("EXE", "SHARED", "MODULE")]
    run(*configure, "-S", ROOT, "-B", folder / "vbc", *flags)
    run("cmake", "--build", folder / "vbc", "--target", "vbc_program", "vbc_module", "vbc_c_example")
