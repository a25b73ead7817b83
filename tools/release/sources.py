"""The dependencies for cross builds: Debian's source packages, and the headers of those that need no build."""

import os
import re
import shutil
import tempfile
from pathlib import Path

from platforms import WORK, Platform, run

SOURCES = WORK / "sources"
# The source package of each static library.
PACKAGES = {"z": "zlib", "png": "libpng1.6", "jpeg": "libjpeg-turbo", "lzma": "xz-utils", "zstd": "libzstd"}
PACKAGES |= {"b64": "libb64"}
PACKAGES |= {name: name for name in ("lz4", "pugixml", "draco", "meshoptimizer")}
COMPILED = [*PACKAGES.values(), "tinygltf"]
HEADERS = ["hwy", "nlohmann", "stb", "utf8cpp", "cxxopts.hpp", "nanoflann.hpp"]
LICENSED = ["libeigen3-dev", "libhwy-dev", "nlohmann-json3-dev", "libstb-dev", "libcxxopts-dev", "libnanoflann-dev"]
LICENSED += ["libutfcpp-dev"]


def apt_get_for(suites: list[str], folder: Path) -> list[str]:
    """An apt-get with lists of its own, so the system's sources need no deb-src line."""
    (folder / "lists/partial").mkdir(parents=True, exist_ok=True)
    (folder / "sources.list").write_text("".join(f"deb-src {suite} main\n" for suite in suites))
    own = {"Etc::SourceList": folder / "sources.list", "Etc::SourceParts": "-", "State::Lists": folder / "lists"}
    apt_get = ["apt-get", "-qq", f"-oDir::Cache={folder}", *(f"-oDir::{key}={value}" for key, value in own.items())]
    run(*apt_get, "update")
    return apt_get


def fetch() -> None:
    missing = [name for name in COMPILED if not (SOURCES / name).exists()]
    if not missing:
        return
    listing = run(
        "apt-get", "indextargets", "--no-release-info", "--format", "$(REPO_URI) $(RELEASE)", "Component: main"
    )
    suites = sorted({line for line in listing.splitlines() if " bookworm" in line})
    newest = apt_get_for(suites, WORK / "apt")
    point_release = apt_get_for([suite for suite in suites if suite.endswith(" bookworm")], WORK / "apt-point-release")
    SOURCES.mkdir(exist_ok=True)
    for name in missing:
        with tempfile.TemporaryDirectory(dir=WORK) as scratch:
            try:
                run(*newest, "source", "--only-source", name, cwd=scratch)
            except SystemExit:  # some mirrors lack the sources of security updates
                print(f"Warning: {name} is the last point release's, and may lack a security update.", flush=True)
                run(*point_release, "source", "--only-source", name, cwd=scratch)
            next(path for path in Path(scratch).iterdir() if path.is_dir()).rename(SOURCES / name)


def copy_headers(prefix: Path) -> None:
    """A cross build must not see the rest of /usr/include. VBC_EIGEN can name the headers of another Eigen."""
    include = prefix / "include"
    eigen = Path(os.environ.get("VBC_EIGEN", "/usr/include/eigen3"))
    shutil.copytree(eigen / "Eigen", include / "Eigen", dirs_exist_ok=True)
    for name in HEADERS:
        source = Path("/usr/include", name)
        if source.is_dir():
            shutil.copytree(source, include / name, dirs_exist_ok=True)
        else:
            shutil.copy2(source, include)
    for package, target in (("Eigen3", "Eigen"), ("nlohmann_json", "nlohmann_json"), ("cxxopts", "cxxopts")):
        folder = prefix / "lib/cmake" / package
        if folder.exists():
            continue
        folder.mkdir(parents=True)
        (folder / f"{package}Config.cmake").write_text(
            f"add_library({package}::{target} INTERFACE IMPORTED)\n"
            f'target_include_directories({package}::{target} INTERFACE "{include}")\n'
        )
        (folder / f"{package}ConfigVersion.cmake").write_text(
            "set(PACKAGE_VERSION 3.99)\nset(PACKAGE_VERSION_COMPATIBLE TRUE)\n"
        )


def linked_packages(build_rules: str) -> list[str]:
    """The source packages of the static libraries that a build.ninja links."""
    links = " ".join(re.findall(r"LINK_LIBRARIES = (.*)", build_rules))
    names = {
        name
        for name in re.findall(r"lib([\w-]+)\.a\b", links)
        if not name.startswith(("vbc", "nanobind", "cudart", "rt"))
    }
    if unknown := sorted(names - PACKAGES.keys()):
        raise SystemExit(f"The release links {', '.join(unknown)}, whose licence it does not know.")
    return sorted(PACKAGES[name] for name in names)


def cuda_licence() -> Path:
    """From NVIDIA's installer, or from its wheels."""
    toolkit = Path(shutil.which("nvcc") or "").resolve().parents[1]
    for path in [*toolkit.glob("EULA.txt"), *toolkit.glob("*/nvidia_cuda_runtime*/licenses/License.txt")]:
        return path
    raise SystemExit(f"{toolkit} has no EULA.txt, which the release must carry.")


def notices(platform: Platform) -> str:
    """The licences of all that is linked in."""
    import nanobind
    import ziglang

    linked = linked_packages((platform.folder / "vbc/build.ninja").read_text())
    zig, binder = Path(ziglang.__file__).parent, Path(nanobind.__file__).parent
    files = {name: SOURCES / name / "debian/copyright" for name in [*linked, "tinygltf"]}
    files |= {name: Path("/usr/share/doc", name, "copyright") for name in [*LICENSED, "libjs-three"]}
    files |= {name: Path("/usr/share/common-licenses", name) for name in ("Apache-2.0", "MPL-2.0")}
    if platform.has_cuda:
        files["GCC's runtime libraries"] = Path("/usr/share/doc/libstdc++6/copyright")
        files["The CUDA runtime and CUB"] = cuda_licence()
    else:
        files |= {name: zig / "lib" / name / "LICENSE.TXT" for name in ("libcxx", "libcxxabi", "libunwind")}
        files["Zig's runtime"] = next(zig.parent.glob("ziglang*/**/LICENSE"))
    if platform.system == "Windows":
        files["MinGW-w64's runtime"] = zig / "lib/libc/mingw/COPYING"
    files["nanobind"] = next(binder.parent.glob("nanobind-*.dist-info/**/LICENSE"))
    texts = {name: path.read_text(errors="replace") for name, path in files.items()}
    texts["robin_map"] = next(binder.glob("ext/**/robin_map.h")).read_text().split("*/")[0]
    start = "vbc holds these libraries, and tools/release.sh links them again from their sources.\n"
    return start + "".join(f"\n===== {name} =====\n\n{text}" for name, text in texts.items())
