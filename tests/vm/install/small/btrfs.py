# SPDX-License-Identifier: GPL-2.0
"""Where GRUB could not forget a choice for one boot, it is given none."""

from harness import expect, run

from .. import SLOW
from ..booting import expect_booted, state
from . import FIRST, apt_install, debians


def install() -> None:
    run(["sh", "-ec", "umount /boot/efi; cp -a /boot /tmp/boot; umount /boot\n"
         "mkfs.btrfs --force --quiet --rootdir /tmp/boot /dev/nvme0n1p2; mount /boot"], within=SLOW)
    printed = apt_install("huc-tools", f"linux-image-{FIRST}")
    expect("GRUB cannot write" in printed and "Advanced options" in printed, printed)


def not_tried() -> None:
    expect_booted(debians())
    expect([it["release"] for it in state()["trials"]] == [FIRST], state())
