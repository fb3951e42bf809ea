# SPDX-License-Identifier: GPL-2.0
"""What a user has stored with a release still opens. The files are in install/stored/."""

import json
import shutil
from pathlib import Path

from harness import defer, expect, run, scenario, sysctl
from install import stored

# The guest lacks these two of Debian's programs. This sbsign joins its key, certificate and image.
STAND_INS = {
    "linux-version": """case $1 in
        list) ls /boot | sed -n s/^vmlinuz-//p ;;
        sort) shift 2; printf '%s\\n' "$@" | sort --version-sort --reverse ;;
        esac""",
    "sbsign": 'cat "$2" "$4" "$7" > "$6"',
}
# As Debian configures a kernel.
LOCKDOWN = "CONFIG_SECURITY_LOCKDOWN_LSM_EARLY=y\nCONFIG_LOCK_DOWN_IN_EFI_SECURE_BOOT=y\n"


def put(path: Path, text: str) -> None:
    defer(path.unlink)
    path.write_text(text)
    path.chmod(0o755)


def restore_boot_records() -> None:
    """Makes the guest a machine with a kernel that has passed its trial, and two that have not."""
    defer(lambda: shutil.rmtree("/var/lib/huc"))
    stored.put_in_place(stored.BOOT)
    for release in ("7.3.8-huc", "7.3.9-huc", "7.3.10-huc"):
        put(Path(f"/boot/vmlinuz-{release}"), "image\n")
        put(Path(f"/boot/config-{release}"), LOCKDOWN)
    for name, script in STAND_INS.items():
        put(Path("/usr/bin", name), f"#!/bin/sh\n{script}\n")


def trials() -> list[tuple[str, str | None]]:
    return [(it["release"], it["fault"]) for it in json.loads(run("hucctl boot --json"))["trials"]]


@scenario()
def sysctl_settings_take_effect() -> None:
    for name in stored.tunables():
        # The harness restores a sysctl that it has written.
        sysctl(name, sysctl(name))
    run(f"sysctl --load={stored.SYSCTLS}")
    stored.expect_tunables_in_force()


@scenario()
def boot_records_and_the_key_still_serve() -> None:
    restore_boot_records()
    wanted = [("7.3.10-huc", "its installation was interrupted"), ("7.3.9-huc", None)]
    expect((found := trials()) == wanted, f"on trial: {found}")
    # GRUB's conffile runs this.
    first = run("hucctl boot first-entry")
    expect(first == "/boot/vmlinuz-7.3.8-huc\n", f"GRUB's first entry is {first}")

    # The preinst and the postinst of an installed kernel run these.
    run("hucctl boot unpack 7.3.10-huc")
    run("hucctl boot configure 7.3.10-huc")
    expect((found := trials()) == [("7.3.10-huc", None), wanted[1]], f"on trial: {found}")
    key = "".join((stored.BOOT / f"var/lib/huc/key/mok.{it}").read_text() for it in ("key", "pem"))
    signed = Path("/boot/vmlinuz-7.3.10-huc").read_text()
    expect(signed == f"{key}image\n", f"the image is not signed with the stored key: {signed}")
