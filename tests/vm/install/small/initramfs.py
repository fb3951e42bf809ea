# SPDX-License-Identifier: GPL-2.0
"""What changes the initramfs reaches the kernel that boots, and not only the one on trial."""

from pathlib import Path

from harness import expect, run

from .. import SLOW, put
from . import FIRST, apt_install, debians


def update_reaches_debians() -> None:
    proven = Path(f"/boot/initrd.img-{debians()}")
    before = proven.stat().st_mtime
    apt_install("huc-tools", f"linux-image-{FIRST}")
    expect(proven.stat().st_mtime == before, "installing ours has touched Debian's initramfs")
    put(Path("/etc/initramfs-tools/conf.d/news"), "NEWS=1\n")
    printed = run("update-initramfs -u", within=SLOW)
    expect(printed.count("Generating") == 2, printed)
    for release in (FIRST, debians()):
        files = run(f"lsinitramfs /boot/initrd.img-{release}", within=SLOW)
        expect("conf.d/news" in files, f"the initramfs of {release} is stale")
