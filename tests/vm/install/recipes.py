# SPDX-License-Identifier: GPL-2.0
"""The packages of another distribution's recipe, unpacked over the ordinary guest."""

import ctypes
import os
import re
import time
from pathlib import Path

from harness import (expect, expect_class, expect_stays, fill_idle_time, film, huc, note, run,
                     start, start_desktop, stressors, sysctl)
from harness.sound import music, start_pipewire

PARTS = ("tools", "sound", "ledger", "kwin", "gnome")
# The guest has the checkout's own build too, under /usr/local.
HUCCTL = "/usr/bin/hucctl"
FOR_DEBIAN = re.compile(r"huc-(trial|review|notice)|/(apt|dkms|grub\.d|initramfs|kernel)/")


def unpack() -> list[Path]:
    """Returns all that the packages hold."""
    run("mount -t 9p -o trans=virtio,msize=512000,ro share /share")
    paths = []
    for part in PARTS:
        (package,) = Path("/share").glob(f"huc-{part}-*")
        names = run(f"tar -xvf {package} -C / --exclude=.[A-Z]* --no-overwrite-dir", within=120)
        paths += [Path("/", name) for name in names.splitlines()]
    return paths


def only(paths: list[Path], ending: str) -> Path:
    found = [path for path in paths if str(path).endswith(ending)]
    expect(len(found) == 1, f"the packages have {found} for {ending}")
    return found[0]


def programs_of(path: Path) -> list[str]:
    """Those that a unit or a desktop file starts."""
    return re.findall(r"^(?:Try)?Exec\w*=-?(\S+)", path.read_text(), re.MULTILINE)


def expect_whole(paths: list[Path]) -> None:
    for path in paths:
        expect(path.exists(), f"{path} dangles")
        expect(not FOR_DEBIAN.search(str(path)), f"{path} is only for Debian")
        if path.suffix in (".service", ".desktop"):
            for program in programs_of(path):
                expect(os.access(program, os.X_OK), f"{path} starts {program}, which is missing")
    for ending in ("/man1/hucctl-why.1.gz", "/man1/huc-sound.1.gz", "/completions/hucctl",
                   "/site-functions/_hucctl", "/hucctl.fish", "/linux/huc.h", "/index.rst",
                   "/etc/huc/rules.d", "/huc-ledger.pc", "/qt6/plugins/kwin/plugins/huc.so",
                   "/reporter@huc/extension.js", "/huc-gnome.desktop"):
        only(paths, ending)
    helper = only(paths, "/libhuc-gnome.so")
    expect(bytes(helper) in only(paths, ".typelib").read_bytes(), f"the typelib lacks {helper}")
    ledger = ctypes.CDLL(str(only(paths, "/libhuc-ledger.so")))
    expect(hasattr(ledger, "huc_ledger_close"), "the ledger's library lacks its interface")


def rule_gives_the_device_to_the_seat() -> None:
    run("mount -t tmpfs none /usr/local/lib/udev")
    tried = run("udevadm test /sys/class/misc/huc", within=120)
    expect(":uaccess:" in tried or re.search(r"^ +uaccess$", tried, re.MULTILINE), tried)


def unit_promotes_music() -> None:
    start_pipewire()
    player = music()
    expect_stays(player, "OTHER", seconds=1)
    unit = Path("/usr/lib/systemd/user/pipewire.service.wants/huc-sound.service")
    reporter = start(programs_of(unit))
    expect_class(player, "HUCOUT", within=20)
    expect(huc(player)["source"] == str(reporter.pid), f"the player: {huc(player)}")
    player.kill()


def film_holds_once_the_settings_are_loaded() -> None:
    run(f"{HUCCTL} off")
    start_desktop()
    player, load = film(), stressors(32)
    before = player.watch(3, load).lost
    run("sysctl --load=/usr/lib/sysctl.d/00-huc.conf")
    expect_class(player, "HUCOUT", within=10)
    # It first catches up with its clock.
    time.sleep(3)
    after = player.watch(10, load).lost
    note(f"against {len(load)} stressors: {before:.1%} of frames lost with HuC off, "
         f"{after:.1%} with it on")
    expect(before > 0.5 and after <= 0.01, "HuC made too little difference")
    for task in load:
        task.kill()
    expect("HUCOUT" in (why := run(f"{HUCCTL} why {player.pid}")), why)


def unpack_and_play() -> None:
    sysctl("kernel.sched_autogroup_enabled", 0)
    expect_whole(unpack())
    rule_gives_the_device_to_the_seat()
    fill_idle_time()
    unit_promotes_music()
    film_holds_once_the_settings_are_loaded()
