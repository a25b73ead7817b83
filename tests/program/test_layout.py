"""What the parts of the core may know of each other. The build keeps the libraries apart."""

import re
import sys

import pytest
from conftest import ROOT

CORE = ROOT / "src/core"
SOURCES = list((ROOT / "src").rglob("*.?pp"))


def sources_that_match(pattern):
    return [path for path in CORE.rglob("*.?pp") if re.search(pattern, path.read_text())]


def test_only_the_device_folder_names_a_back_end():
    for path in sources_that_match(r'kernels::(cpu|cuda)\b|#include "(cpu|cuda)/'):
        assert CORE / "device" in path.parents, path


def test_the_base_and_the_network_know_no_cage():
    for path in sources_that_match(r'#include "(weights|binding|train|pose|storage)/'):
        assert not {CORE / "base", CORE / "network"} & set(path.parents), path


def test_each_namespace_alias_is_used():
    """clang-tidy looks for these only in the file that it is given, which is a batch."""
    for path in [path for top in ("src", "kernels", "tools", "tests", "bench") for path in (ROOT / top).rglob("*.cpp")]:
        for alias in re.findall(r"^namespace (\w+) =", path.read_text(), re.MULTILINE):
            assert re.search(rf"(?<!:)\b{alias}::", path.read_text()), (path, alias)


def test_a_release_that_links_a_library_without_a_notice_is_refused(monkeypatch):
    monkeypatch.setattr(sys, "path", [str(ROOT / "tools/release"), *sys.path])
    from sources import linked_packages

    rules = "  LINK_LIBRARIES = src/libvbc_core.a /prefix/lib/libz.a /prefix/lib/liblzma.a\n"
    assert linked_packages(rules) == ["xz-utils", "zlib"]
    with pytest.raises(SystemExit, match="exif"):
        linked_packages(rules.replace("lzma", "exif"))
