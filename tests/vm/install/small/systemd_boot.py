# SPDX-License-Identifier: GPL-2.0
"""Under systemd-boot too a new kernel boots once, and is the default only when it has been kept."""

import json
import shutil
from pathlib import Path

from harness import expect, run

from .. import SLOW
from ..booting import expect_booted, state
from . import FIRST, apt_install, debians

VARIABLES = Path("/sys/firmware/efi/efivars")


def default() -> str:
    """What the firmware's variable names, if there is one."""
    values = (it.read_bytes()[4:] for it in VARIABLES.glob("LoaderEntryDefault-*"))
    return b"".join(values).decode("utf-16-le").rstrip("\0")


def switch() -> None:
    shutil.rmtree("/boot/grub")
    run("bootctl install", within=SLOW)
    run(f"kernel-install add {debians()} /boot/vmlinuz-{debians()}", within=SLOW)


def install() -> None:
    printed = apt_install("huc-tools", f"linux-image-{FIRST}")
    expect(state()["next"] == FIRST and debians() in default(), printed)

    # Debian's kernel is updated during the trial, and that update is removed again.
    update = "6.12.999+deb13-amd64"
    image = shutil.copy(f"/boot/vmlinuz-{debians()}", f"/boot/vmlinuz-{update}")
    hooks = "env INITRD=No linux-run-hooks image"
    run(f"{hooks} postinst {update} {image} -- configure", within=SLOW)
    expect(update in default(), f"after Debian's update the default is {default()}")
    Path(image).unlink()
    run(f"{hooks} postrm {update} {image} -- remove", within=SLOW)
    expect(debians() in default(), f"after its removal the default is {default()}")


def lose_power() -> None:
    expect_booted(FIRST)


def fall_back() -> None:
    expect_booted(debians())
    expect("the next boot is its" in (printed := run("hucctl boot try", within=SLOW)), printed)


def keep() -> None:
    expect_booted(FIRST)
    expect("No kernel is on trial" in (printed := run("hucctl boot keep", within=SLOW)), printed)
    expect(not default(), f"the default is still held at {default()}")


def stay() -> None:
    expect_booted(FIRST)
    run(f"hucctl boot unpack {FIRST}", within=SLOW)
    expect(debians() in default(), f"during a new installation the default is {default()}")
    run(["apt-get", "purge", "-y", "huc-*", "linux-image-*-huc"], within=SLOW)
    # It also lists what the loader saw at boot, with the path of a firmware variable.
    entries = [it["path"] for it in json.loads(run("bootctl list --json=short")) if "path" in it]
    expect(not default() and FIRST not in str(entries), f"left behind: {default()} of {entries}")
    expect(not (left := run("find /etc /var/lib -name *huc* ! -name huc-agent*", within=SLOW)),
           f"left behind: {left}")
