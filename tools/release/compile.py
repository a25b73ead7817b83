"""Cross-compiles the program, the C libraries and the Python modules with Zig, which has each system's headers.

nvcc cannot read Zig's C++ library, so the release with CUDA is built by a GCC that has the same old glibc.
"""

import os
import shutil
from pathlib import Path

import conda
import nanobind
import sources
import ziglang
from platforms import PYTHONS, ROOT, Platform, run

ZIG = Path(ziglang.__file__).parent / "zig"
# A build that is only tried, and not shipped, optimises little but the core.
UNOPTIMISED = "-O0 -fno-sanitize=undefined -DNDEBUG" if os.environ.get("VBC_TRIAL_BUILD") else None


def write_toolchain(platform: Platform) -> Path:
    folder = platform.folder
    flags = f"-target {platform.target} -g0"
    zig = {"cc": f"cc {flags}", "c++": f"c++ {flags}", "ar": "ar", "ranlib": "ranlib"}
    for name, words in zig.items():
        command = f'"{conda.gcc()}/bin/x86_64-conda-linux-gnu-{name}"' if platform.has_cuda else f'"{ZIG}" {words}'
        (folder / name).write_text(f'#!/bin/sh\nexec {command} "$@"\n')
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


def python_flags(platform: Platform) -> list[str]:
    flags = ["-DPYTHONS=" + ";".join(PYTHONS), f"-DNANOBIND={Path(nanobind.__file__).parent}"]
    for version in PYTHONS:
        home = conda.python(version, platform.system)
        flags.append(f"-DPYTHON_HEADERS_{version}={next(home.glob('include/**/Python.h')).parent}")
        if platform.system == "Windows":
            library = "3" if version == "3.12" else version.replace(".", "")
            flags.append(f"-DPYTHON_IMPORTS_{version}={home}/libs/python{library}.lib")
    return flags


def cuda_flags(platform: Platform) -> list[str]:
    if not platform.has_cuda:
        return ["-DVBC_CUDA=OFF"]
    if not (nvcc := shutil.which("nvcc")):
        raise SystemExit(f"The release for {platform.name} needs the CUDA toolkit's nvcc on the PATH.")
    toolkit = Path(nvcc).resolve().parents[1]
    return [
        f"-DCMAKE_CUDA_COMPILER={nvcc}",
        f"-DCMAKE_CUDA_HOST_COMPILER={platform.folder / 'c++'}",
        f"-DCMAKE_FIND_ROOT_PATH={platform.folder / 'prefix'};{toolkit};{conda.gcc()}/x86_64-conda-linux-gnu/sysroot",
    ]


def compile_all(platform: Platform) -> None:
    folder = platform.folder
    folder.mkdir(parents=True, exist_ok=True)
    sources.copy_headers(folder / "prefix")
    configure = ["cmake", "-G", "Ninja", "--toolchain", write_toolchain(platform), "-DCMAKE_BUILD_TYPE=Release"]
    configure += ["-DCMAKE_C_COMPILER_LAUNCHER=", "-DCMAKE_CXX_COMPILER_LAUNCHER="]  # Zig has a cache of its own
    flags = [
        f"-DSOURCES={sources.SOURCES}",
        f"-DCMAKE_INSTALL_PREFIX={folder / 'prefix'}",
        f"-DCMAKE_CXX_FLAGS_RELEASE={UNOPTIMISED or '-O1 -DNDEBUG'}",
        f"-DCMAKE_C_FLAGS_RELEASE={UNOPTIMISED or '-O3 -DNDEBUG'}",
    ]
    run(*configure, "-S", ROOT / "tools/release/dependencies", "-B", folder / "dependencies", *flags)
    run("cmake", "--build", folder / "dependencies", "--target", "install")

    flags = ["-DVBC_RELEASE=ON", "-DVBC_BUILD_TESTS=OFF", "-DVBC_BUILD_BENCHMARKS=OFF"]
    flags += [f"-DCMAKE_CXX_FLAGS_RELEASE={UNOPTIMISED or '-O3 -DNDEBUG'}"]
    linking = "-s -static-libstdc++ -static-libgcc" if platform.has_cuda else "-s"
    flags += [f"-DCMAKE_{kind}_LINKER_FLAGS={linking}" for kind in ("EXE", "SHARED", "MODULE")]
    run(*configure, "-S", ROOT, "-B", folder / "vbc", *flags, *python_flags(platform), *cuda_flags(platform))
    modules = [f"vbc_module_{version}" for version in PYTHONS]
    run("cmake", "--build", folder / "vbc", "--target", "vbc_program", "vbc_player", "vbc_c_example", *modules)
