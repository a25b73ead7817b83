"""Builds, packs and tries a release. tools/release.sh installs what it needs."""

import sys

import sources
from compile import compile_all
from pack import pack_all
from platforms import DIST, PLATFORMS
from trials import try_all


def main() -> None:
    known = {platform.name: platform for platform in PLATFORMS}
    if unknown := [name for name in sys.argv[1:] if name not in known]:
        sys.exit(f"There is no platform {unknown[0]}. These are: {', '.join(known)}")
    platforms = [known[name] for name in sys.argv[1:] or known]
    sources.fetch()
    for platform in platforms:
        print(f"Building {platform.name}", flush=True)
        compile_all(platform)
        pack_all(platform, sources.notices(platform))
    print(f"The release is in {DIST}.", *try_all(platforms), sep="\n")


if __name__ == "__main__":
    main()
