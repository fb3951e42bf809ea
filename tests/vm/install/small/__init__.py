# SPDX-License-Identifier: GPL-2.0
"""Our tools and scripts under real apt, dpkg and boot loaders, with no kernel to build.

The kernels are copies of Debian's own, from scripts/stock-debian/make-stand-ins.
"""

import tempfile
from pathlib import Path

from harness import run

from .. import PACKAGES, SLOW, put
from ..booting import pretend_to_run

RELEASED, FIRST, SECOND, THIRD = "7.3.8-huc", "7.3.9-1-huc", "7.3.9-2-huc", "7.3.9-3-huc"


def first_boot() -> None:
    run("update-initramfs -u", within=SLOW)
    run("update-grub", within=SLOW)


def debians() -> str:
    return run("uname -r").strip()


def apt_install(*packages: str | Path) -> str:
    """Takes files, or the names of ours."""
    paths = [it if isinstance(it, Path) else next(PACKAGES.glob(f"{it}_*.deb")) for it in packages]
    return run(["apt-get", "install", "-y", *map(str, paths)], within=SLOW)


def make_package(name: str, version: str, files: dict[str, str]) -> Path:
    tree = Path(tempfile.mkdtemp(), name)
    control = (f"Package: {name}\nVersion: {version}\nArchitecture: amd64\nMaintainer: test\n"
               "Description: test\n")
    for path, text in {"DEBIAN/control": control, **files}.items():
        put(tree / path, text)
    run(f"dpkg-deb -Znone --build {tree}")
    return tree.with_name(f"{name}.deb")


def skip_initramfs() -> None:
    """For a story whose kernels need none: each takes long to make."""
    Path("/etc/kernel/postinst.d/initramfs-tools").unlink()


def keep(release: str) -> str:
    pretend_to_run(release)
    return run("hucctl boot keep", within=SLOW)
