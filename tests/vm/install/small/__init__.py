# SPDX-License-Identifier: GPL-2.0
"""Our tools and scripts under real apt, dpkg and boot loaders, with no kernel to build.

The kernels are copies of Debian's own, from scripts/stock-debian/make-stand-ins.
"""

import json
import re
import tempfile
from pathlib import Path
from typing import Any

from harness import expect, run

from .. import PACKAGES, SLOW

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


def put(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    path.chmod(0o755 if text.startswith("#!") else 0o644)


def skip_initramfs() -> None:
    """For a story whose kernels need none: each takes long to make."""
    Path("/etc/kernel/postinst.d/initramfs-tools").unlink()


def pretend_to_run(release: str) -> None:
    """A stand-in has Debian's name for itself."""
    name = Path(tempfile.mkdtemp(), "osrelease")
    put(name, f"{release}\n")
    run(f"mount --bind {name} /proc/sys/kernel/osrelease")


def expect_booted(release: str) -> None:
    line = Path("/proc/cmdline").read_text()
    expect(re.findall(r"(?:vmlinuz|initrd\.img)-(\S+)", line) == [release], f"booted {line}")
    pretend_to_run(release)


def keep(release: str) -> str:
    pretend_to_run(release)
    return run("hucctl boot keep", within=SLOW)


def state() -> dict[str, Any]:
    found: dict[str, Any] = json.loads(run("hucctl boot --json", within=SLOW))
    return found


def expect_first_in_grub(release: str) -> None:
    first = re.findall(r"/vmlinuz-(\S+)", Path("/boot/grub/grub.cfg").read_text())[0]
    expect(first == release, f"GRUB's first entry has {first}, not {release}")
