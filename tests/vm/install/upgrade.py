# SPDX-License-Identifier: GPL-2.0
"""A running desktop has its packages replaced, and the settings of a release's user still hold."""

import os
from pathlib import Path

from harness import Task, expect, expect_class, film, note, run, start, wait_until

from . import LATER, PACKAGES, SLOW, expect_kernel, install_packages, release, stored
from .booting import expect_booted, expect_first_in_grub, state
from .desktop import USER, WLROOTS, is_ours, logged_in, use_until_kept, users_process


def install(kernel: Path) -> None:
    for path in install_packages(kernel):
        name, version, _ = path.name.split("_")
        status = run(["dpkg-query", "--show", "--showformat=${Version} ${Status}", name],
                     within=SLOW)
        expect(status == f"{version} install ok installed", f"{name} is {status}")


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
    install(PACKAGES)


def upgrade() -> None:
    """The kernel that runs passes its trial, and a later build is installed beside it."""
    server, proven = logged_in(), release(PACKAGES)
    expect_kernel(ours=True)
    expect_settings_in_force(server)
    use_until_kept()
    install(LATER)
    expect(server.is_alive(), "the upgrade ended the session")
    for switch in ("off", "on"):
        expect(run(f"hucctl {switch}") == f"HuC is {switch}.\n", f"hucctl {switch} has failed")
    changed = run(f"dpkg --verify linux-image-{proven}", within=SLOW)
    expect(not changed, f"the proven kernel has changed: {changed}")
    # Keeping the one that runs says nothing of the other.
    run("hucctl boot keep", within=SLOW)
    expect(state()["next"] == release(LATER), state())
    expect_first_in_grub(proven)


def upgraded() -> None:
    server = logged_in()
    expect_booted(release(LATER))
    expect_settings_in_force(server)
    note(run("hucctl doctor", USER, within=120).strip())
    player = film(user=USER)
    expect_class(player, "HUCOUT", within=30)
    player.kill()
    # huc-trial.service goes by the kernel's own name, which is that of the proven build.
    watch = start("hucctl boot watch")
    use_until_kept()
    expect(watch.wait(SLOW) == 0, watch.output())
    expect_first_in_grub(release(LATER))
    expect(Path(f"/boot/vmlinuz-{release(PACKAGES)}").exists(), "the kernel to go back to is gone")
    run(["apt-get", "purge", "-y", "huc-*", "linux-image-*-huc"], within=SLOW)
    expect(not (left := run("dpkg-divert --list huc-*")), f"left behind: {left}")
    expect(not (changed := run("dpkg --verify xserver-xorg-core libwlroots-0.18", within=SLOW)),
           f"Debian's files: {changed}")
    for place, path in stored.files(stored.SETTINGS).items():
        expect(place.read_text() == path.read_text(), f"{place} has changed")
