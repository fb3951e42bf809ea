# SPDX-License-Identifier: GPL-2.0
"""A running desktop has its packages replaced, and the settings of a release's user still hold."""

import os
from pathlib import Path

from harness import Task, expect, expect_class, film, note, run, start, wait_until

from . import SLOW, expect_debians_first_in_grub, expect_kernel, install_packages, stored
from .desktop import USER, WLROOTS, is_ours, logged_in, use_until_kept, users_process


def install() -> None:
    for path in install_packages():
        name, version, _ = path.name.split("_")
        state = run(["dpkg-query", "--show", "--showformat=${Version} ${Status}", name],
                    within=SLOW)
        expect(state == f"{version} install ok installed", f"{name} is {state}")


def expect_settings_in_force(server: Task) -> None:
    stored.expect_tunables_in_force()
    expect(is_ours(f"/proc/{server.pid}/exe") and is_ours(WLROOTS), "a server is Debian's")
    expect("-huctrustxtest" in server.read("cmdline"), "X lacks the user's option")
    wait_until(lambda: " sound " in Path("/proc/huc").read_text(), "the sound reporter", within=120)
    expect("OWN=kept" in users_process("huc-sound").read("environ"), "the user's drop-in is lost")
    note(f"with {run('hucctl --version').strip()} on Linux {os.uname().release} "
         f"({os.uname().version}), the sysctls, an X option and a drop-in hold")


def install_beside_settings() -> None:
    logged_in()
    stored.put_in_place(stored.SETTINGS)
    install()


def upgrade() -> None:
    """The kernel that runs is replaced, by one of the same name."""
    server = logged_in()
    expect_kernel(ours=True)
    expect_settings_in_force(server)
    install()
    expect(server.is_alive(), "the upgrade ended the session")
    for state in ("off", "on"):
        expect(run(f"hucctl {state}") == f"HuC is {state}.\n", f"hucctl {state} has failed")
    keep = start("hucctl boot keep")
    expect(keep.wait(SLOW) == 1 and "reboot" in keep.output(), f"keep: {keep.output()}")
    expect("the next boot is its" in (printed := run("hucctl boot", within=SLOW)), printed)
    expect_debians_first_in_grub()


def upgraded() -> None:
    server = logged_in()
    expect_kernel(ours=True)
    expect_settings_in_force(server)
    note(run("hucctl doctor", USER, within=120).strip())
    player = film(user=USER)
    expect_class(player, "HUCOUT", within=30)
    player.kill()
    use_until_kept()
    run(["apt-get", "purge", "-y", "huc-*", "linux-image-*-huc"], within=SLOW)
    expect(not (left := run("dpkg-divert --list huc-*")), f"left behind: {left}")
    expect(not (changed := run("dpkg --verify xserver-xorg-core libwlroots-0.18", within=SLOW)),
           f"Debian's files: {changed}")
    for place, path in stored.files(stored.SETTINGS).items():
        expect(place.read_text() == path.read_text(), f"{place} has changed")
