# SPDX-License-Identifier: GPL-2.0
"""The guest's side of `cargo xtask test --install`: each step has a boot of its own."""

import os
from pathlib import Path

from harness import expect, note, run

PACKAGES = Path("/usr/local/share/huc/packages")
# Has the kernel's image once more, under the name of a later build.
LATER = PACKAGES.with_name("later")
SLOW = 900


def put(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    path.chmod(0o755 if text.startswith("#!") else 0o644)


def image(place: Path) -> Path:
    (path,) = place.glob("linux-image-*.deb")
    return path


def release(place: Path) -> str:
    return image(place).name.split("_")[0].removeprefix("linux-image-")


def list_usage() -> None:
    """As the manual says to, for --trim=FILE."""
    note(Path("/proc/modules").read_text())
    note(run("find /sys/devices -name modalias -exec cat {} +", within=SLOW))


def expect_kernel(ours: bool) -> None:
    expect(os.uname().release.endswith("-huc") == ours, f"GRUB booted {os.uname().release}")


def install_packages(kernel: Path = PACKAGES) -> list[Path]:
    """Returns those that it has installed, which are all but the kernel's headers."""
    paths = [*PACKAGES.glob("huc-*.deb"), image(kernel)]
    run(["apt-get", "install", "-y", "--reinstall", "--no-install-recommends", *map(str, paths)],
        within=SLOW)
    return paths


def expect_debians_first_in_grub() -> None:
    lines = Path("/boot/grub/grub.cfg").read_text().splitlines()
    first = next(line for line in lines if "/vmlinuz-" in line)
    expect("-huc" not in first, f"GRUB's first entry has {first}")
