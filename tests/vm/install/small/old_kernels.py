# SPDX-License-Identifier: GPL-2.0
"""However many kernels are built, few stay in /boot."""

from pathlib import Path

from harness import expect, run

from .. import SLOW
from ..booting import expect_first_in_grub
from . import FIRST, RELEASED, SECOND, THIRD, apt_install, debians, keep, skip_initramfs


def expect_installed(*releases: str) -> None:
    found = {it.name.removeprefix("vmlinuz-") for it in Path("/boot").glob("vmlinuz-*")}
    expect(found == {debians(), *releases}, f"/boot has {found}")


def are_removed() -> None:
    skip_initramfs()
    apt_install("huc-tools", f"linux-image-{FIRST}", f"linux-headers-{FIRST}")
    keep(FIRST)
    apt_install(f"linux-image-{THIRD}")
    keep(THIRD)
    # It fails its trial.
    apt_install(f"linux-image-{SECOND}")
    run("systemctl start huc-review", within=SLOW)
    expect_installed(FIRST, THIRD, SECOND)

    # What counts is the order of installation, and not that of the versions.
    apt_install(f"linux-image-{RELEASED}")
    keep(RELEASED)
    expect_installed(THIRD, RELEASED)
    expect_first_in_grub(RELEASED)
    expect(not Path(f"/usr/src/linux-headers-{FIRST}").exists(), "old headers are left")
    expect(not (broken := run("dpkg --audit", within=SLOW)), broken)
