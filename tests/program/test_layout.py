"""The order of the folders, and what each may know of the others."""

import re
import sys

import pytest
from conftest import ROOT

SOURCES = [path for path in (ROOT / "src").rglob("*") if path.suffix in (".hpp", ".cpp")]
KERNELS = [path for path in (ROOT / "kernels").rglob("*") if path.is_file()]
# The manual's table is the order. It does not rank a folder's own subfolders, unless it lists them.
ORDER = re.findall(r"^\| `src/([\w/]+)` \|", (ROOT / "docs/architecture.md").read_text(), re.MULTILINE)


def rank(name):
    return max((len(folder), place) for place, folder in enumerate(ORDER) if name.startswith(folder + "/"))[1]


def includes(path):
    return re.findall(r'#include "([^"]+)"', path.read_text())


def test_each_folder_includes_only_those_before_it():
    for path in SOURCES:
        for name in includes(path):
            if (ROOT / "src" / name).exists():
                assert rank(name) <= rank(path.relative_to(ROOT / "src").as_posix()), (path, name)


def test_only_the_device_folder_names_a_back_end():
    for path in SOURCES:
        if path.parent.name != "device":
            assert not re.search(r'kernels::(cpu|cuda)\b|#include "(cpu|cuda)/', path.read_text()), path


def test_only_the_model_names_a_kind_of_field():
    for path in SOURCES:
        if path.relative_to(ROOT / "src").parts[0] not in ("field", "model", "trials", "measure"):
            assert not re.search(r'#include "field/(nodes|pointwise)/|uses_nodes', path.read_text()), path


def test_kernels_include_nothing_from_src():
    for path in KERNELS:
        assert not [name for name in includes(path) if (ROOT / "src" / name).exists()], path


def test_a_folder_can_be_taken_in_at_a_glance():
    for folder in {path.parent for path in SOURCES + KERNELS}:
        assert sum(path.is_file() for path in folder.iterdir()) <= 17, folder


def test_each_namespace_alias_is_used():
    """clang-tidy looks for these only in the file that it is given, which is a batch."""
    for path in SOURCES + [path for top in ("tools", "tests", "bench") for path in (ROOT / top).rglob("*.cpp")]:
        for alias in re.findall(r"^namespace (\w+) =", path.read_text(), re.MULTILINE):
            assert re.search(rf"(?<!:)\b{alias}::", path.read_text()), (path, alias)


def test_a_release_that_links_a_library_without_a_notice_is_refused(monkeypatch):
    monkeypatch.setattr(sys, "path", [str(ROOT / "tools/release"), *sys.path])
    from sources import linked_packages

    rules = "  LINK_LIBRARIES = src/libvbc_core.a /prefix/lib/libz.a /prefix/lib/liblzma.a\n"
    assert linked_packages(rules) == ["xz-utils", "zlib"]
    with pytest.raises(SystemExit, match="exif"):
        linked_packages(rules.replace("lzma", "exif"))
