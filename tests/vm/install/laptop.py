# SPDX-License-Identifier: GPL-2.0
"""Whatever goes wrong with an installation, the laptop boots and apt works."""

import json
import os
import shutil
import time
from pathlib import Path

from harness import expect, note, run, start

from . import PACKAGES, SLOW, expect_debians_first_in_grub, expect_kernel, list_usage

DRIVERS = Path("/var/lib/stock-drivers.json")
FILLER = Path("/boot/filler")
LITTLE = 2 * 2**20  # bytes: too few for a kernel or an initramfs
SETTINGS = Path("/etc/sysctl.d/50-huc.conf")


def package(name: str) -> str:
    (path,) = PACKAGES.glob(f"{name}*.deb")
    return str(path)


def release() -> str:
    return Path(package("linux-image")).name.split("_")[0].removeprefix("linux-image-")


def attempt(*command: str) -> tuple[int, str]:
    process = start(list(command))
    return process.wait(SLOW), process.output()


def install(*names: str) -> str:
    return run(["apt-get", "install", "-y", "--reinstall", *map(package, names)], within=SLOW)


def drivers() -> dict[str, str]:
    """Of the devices on the buses that lead to hardware, once udev has found them all."""
    run("udevadm settle", within=SLOW)
    links = [link for bus in ("pci", "usb", "hid", "hdaudio", "serio", "virtio")
             for link in Path("/sys/bus", bus, "devices").glob("*/driver")]
    return {f"{link.parents[2].name}/{link.parent.name}": link.resolve().name for link in links}


def expect_next(ours: bool) -> None:
    """GRUB's first entry is Debian's in either case."""
    state = json.loads(run("hucctl boot --json"))
    expect((state["next"] == release()) == ours, f"the next boot: {state}")
    expect_debians_first_in_grub()


def expect_no_harm(mishap: str) -> None:
    run("apt-get check", within=SLOW)
    # After any failed unpacking, apt leaves other packages' triggers to its next run.
    run("dpkg --triggers-only --pending", within=SLOW)
    expect(not (broken := run("dpkg --audit", within=SLOW)), f"after {mishap}: {broken}")
    expect_next(ours=False)
    note(f"after {mishap}: {run('hucctl boot').splitlines()[0]}")


def bytes_for_boot(name: str) -> int:
    listing = run(["dpkg-deb", "--contents", package(name)], within=SLOW)
    return sum(int(line.split()[2]) for line in listing.splitlines() if " ./boot/" in line)


def leave_room_in_boot(size: int) -> None:
    FILLER.unlink(missing_ok=True)
    run(f"fallocate -l {shutil.disk_usage('/boot').free - size} {FILLER}")


def first_boot() -> None:
    expect("enabled" in run("mokutil --sb-state"), "Secure Boot is off")
    run("grub-install", within=SLOW)
    run("update-grub", within=SLOW)
    DRIVERS.write_text(json.dumps(drivers()))
    list_usage()


def mishaps() -> None:
    SETTINGS.write_text("kernel.huc_other_share = 20\n")
    leave_room_in_boot(LITTLE)
    status, printed = attempt("apt-get", "install", "-y", package("huc-tools"),
                              package("linux-image"))
    expect(status and "No space left" in printed, printed)
    expect_no_harm("no room for the kernel")

    leave_room_in_boot(bytes_for_boot("linux-image") + LITTLE)
    printed = install("linux-image")
    expect("No space left" in printed and "dpkg-reconfigure" in printed, printed)
    expect_no_harm("no room for the initramfs")
    status, printed = attempt("hucctl", "boot", "try")
    expect(status == 1 and "make room in /boot" in printed, printed)
    FILLER.unlink()

    module = Path("/usr/src/card-1")
    module.mkdir()
    (module / "dkms.conf").write_text("PACKAGE_NAME=card\nPACKAGE_VERSION=1\nAUTOINSTALL=yes\n"
                                      "BUILT_MODULE_NAME=card\nDEST_MODULE_LOCATION=/updates\n")
    (module / "Makefile").write_text("obj-m := card.o\n")
    (module / "card.c").write_text("#error written for an older Linux\n")
    run("dkms add card/1", within=SLOW)
    printed = install("linux-headers", "linux-image")
    log = Path("/var/lib/dkms/card/1/build/make.log").read_text()
    expect("written for an older Linux" in log and "a DKMS build" in printed, printed + log)
    expect_no_harm("a failed DKMS build")
    shutil.rmtree("/var/lib/dkms/card")

    # The installation gets no further than this.
    run(["dpkg", "--unpack", package("linux-image")], within=SLOW)
    expect("interrupted" in (printed := run("hucctl boot")), printed)


def finish_and_sign() -> None:
    expect_kernel(ours=False)
    printed = run("dpkg --configure --pending", within=SLOW)
    expect("is not signed: run sudo hucctl boot sign" in printed, printed)
    expect_no_harm("an interruption, unsigned")

    status, printed = attempt("setpriv", "--reuid=user1", "hucctl", "boot", "sign")
    expect(status == 1 and "use sudo" in printed, printed)
    run(["sh", "-c", "yes secret | hucctl boot sign"], within=SLOW)
    expect_next(ours=True)
    expect("CN=HuC" in (asked := run("mokutil --list-new")), asked)
    expect(Path("/var/lib/huc/key").stat().st_mode & 0o077 == 0, "others can read the key")
    # The host enrols it, from what is printed last.
    run("mokutil --revoke-import")
    note(Path("/var/lib/huc/key/mok.pem").read_text())


def trial_without_a_login() -> None:
    expect_kernel(ours=True)
    expect("enabled" in run("mokutil --sb-state"), "Secure Boot is off")
    before, now = json.loads(DRIVERS.read_text()), drivers()
    lost = {device: driver for device, driver in before.items() if device not in now}
    expect(not lost, f"without a driver: {lost}; with one: {now}")
    note(f"on {os.uname().release}, all {len(before)} devices have a driver: "
         + " ".join(sorted(set(now.values()))))
    expect(run("sysctl -n kernel.huc_other_share").strip() == "20", "the user's setting is lost")
    expect(run("sysctl -n kernel.huc").strip() == "1", "the user's setting keeps HuC off")
    expect("[none]" not in Path("/sys/kernel/security/lockdown").read_text(), "no lockdown")
    expect("has lost" not in (printed := run("hucctl boot", within=SLOW)), printed)
    time.sleep(65)
    run("systemctl is-active huc-trial")
    expect("on trial, and running" in (printed := run("hucctl boot")), printed)


def fall_back() -> None:
    expect_kernel(ours=False)
    note(install("linux-image").splitlines()[-1])
    expect_next(ours=True)


def keep() -> None:
    """Only the signature that the last installation has made lets this boot."""
    expect_kernel(ours=True)
    expect("No kernel is on trial" in (printed := run("hucctl boot keep", within=SLOW)), printed)


def stay() -> None:
    """A kernel that replaces the default is no default until it has worked too."""
    expect_kernel(ours=True)
    run(["dpkg", "--unpack", package("linux-image")], within=SLOW)
    expect_next(ours=False)
    run(["apt-get", "purge", "-y", "huc-*", "linux-image-*-huc"], within=SLOW)
    expect("-huc" not in Path("/boot/grub/grub.cfg").read_text(), "GRUB's menu has our kernel")
    expect(not Path("/var/lib/huc").exists() and SETTINGS.exists(), "the wrong files are left")
