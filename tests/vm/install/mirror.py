# SPDX-License-Identifier: GPL-2.0
"""A mirror of Debian in a directory, which offers sources of Linux."""

import hashlib
from pathlib import Path

from harness import run

from . import SLOW, put

MIRROR = Path("/srv/debian")


def publish(suite: str, label: str, versions: list[str]) -> None:
    packages = "".join(
        f"Package: linux-source-{version[:3]}\nVersion: {version}\nArchitecture: all\n"
        "Filename: none.deb\nSize: 1\nDescription: source\n\n" for version in versions)
    index, digest = "main/binary-amd64/Packages", hashlib.sha256(packages.encode()).hexdigest()
    put(MIRROR / "dists" / suite / index, packages)
    put(MIRROR / "dists" / suite / "Release",
        f"Origin: {label}\nLabel: {label}\nCodename: {suite}\nDate: {run('date -Ru').strip()}\n"
        f"Architectures: amd64\nComponents: main\nSHA256:\n {digest} {len(packages)} {index}\n")


def use_mirror() -> None:
    put(Path("/etc/apt/sources.list"), f"deb file:{MIRROR} trixie main\n")
    put(Path("/etc/apt/apt.conf.d/unsigned"), 'Acquire::AllowInsecureRepositories "true";\n')
    publish("trixie", "Debian", ["6.1.1-1"])


def offer(*versions: str) -> str:
    """In the backports, which the machine's own apt does not follow. Returns what apt prints."""
    publish("trixie-backports", "Debian Backports", list(versions))
    return run("apt-get update", within=SLOW)
