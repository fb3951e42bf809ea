# SPDX-License-Identifier: GPL-2.0
"""Whatever goes wrong with an installation, the laptop boots and apt works."""

import json
import os
import shutil
import time
from pathlib import Path

from harness import expect, note, run, start

from . import (LATER, PACKAGES, SLOW, expect_debians_first_in_grub, expect_kernel, image,
               list_usage, release)
from .booting import expect_booted, state

DRIVERS = Path("/var/lib/stock-drivers.json")
FILLER = Path("/boot/filler")
LITTLE = 2 * 2**20  # bytes: too few for a kernel or an initramfs
SETTINGS = Path("/etc/sysctl.d/50-huc.conf")
# Some of what people plug in or start later. Neither stock system has any of it in use.
FOR_LATER = """xpad joydev hid-playstation hid-nintendo hid-steam uhid hidp cmac ntsync
    snd-usb-audio uvcvideo rndis_host cdc_ncm ipheth tun wireguard veth bridge overlay nf_tables kvm
    ntfs exfat isofs squashfs""".split()


def package(name: str) -> str:
    (path,) = PACKAGES.glob(f"{name}*.deb")
    return str(path)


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


def expect_next(tried: str | None) -> None:
    """GRUB's first entry is Debian's in any case."""
    expect((found := state())["next"] == tried, f"the next boot: {found}")
    expect_debians_first_in_grub()


def expect_no_harm(mishap: str) -> None:
    run("apt-get check", within=SLOW)
    # After any failed unpacking, apt leaves other packages' triggers to its next run.
    run("dpkg --triggers-only --pending", within=SLOW)
    expect(not (broken := run("dpkg --audit", within=SLOW)), f"after {mishap}: {broken}")
    expect_next(None)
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
    expect_next(release(PACKAGES))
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
    run(["modprobe", "--all", *FOR_LATER], within=SLOW)
    time.sleep(65)
    run("systemctl is-active huc-trial")
    expect("on trial, and running" in (printed := run("hucctl boot")), printed)


def fall_back() -> None:
    expect_kernel(ours=False)
    note(run(["apt-get", "install", "-y", str(image(LATER))], within=SLOW).splitlines()[-1])
    expect_next(release(LATER))


def keep() -> None:
    """Only the signature that the last installation has made lets this boot."""
    expect_booted(release(LATER))
    expect("No kernel is on trial" in (printed := run("hucctl boot keep", within=SLOW)), printed)
    left = run(f"find /boot /usr/lib/modules /usr/src -maxdepth 1 -name *{release(PACKAGES)}")
    expect(not left, f"left of the kernel that failed its trial:\n{left}")
    # The copy looks for its modules under the original's name.
    Path("/usr/lib/modules", release(PACKAGES)).symlink_to(release(LATER))


def stay() -> None:
    """The default, if it is installed again, is no default until it has worked again."""
    expect_booted(release(LATER))
    run(["dpkg", "--unpack", str(image(LATER))], within=SLOW)
    expect_next(None)
    status, printed = attempt("hucctl", "boot", "keep")
    expect(status == 1 and "reboot" in printed, printed)
    run(["apt-get", "purge", "-y", "huc-*", "linux-image-*-huc"], within=SLOW)
    expect("-huc" not in Path("/boot/grub/grub.cfg").read_text(), "GRUB's menu has our kernel")
    expect(not Path("/var/lib/huc").exists() and SETTINGS.exists(), "the wrong files are left")
