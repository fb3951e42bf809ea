# SPDX-License-Identifier: GPL-2.0
"""What an installed HuC does on the running kernel. `test --install` has apt and boot loaders."""

import json
import os
import shutil
import time
from pathlib import Path

from harness import defer, expect, note, press, run, scenario, start, stressors, sysctl
from test_hucctl import examine
from test_stored import put, restore_boot_records, trials

OURS, DEBIANS = "7.3.9-huc", "6.12.1-amd64"
RELEASE = "/proc/sys/kernel/osrelease"
SOUND_CARD = Path("/sys/bus/pci/drivers/snd_ens1370")


def mount(what: str, where: str | Path) -> None:
    run(f"mount {what} {where}")
    defer(lambda: run(f"umount {where}"))


def pretend_to_run(release: str) -> None:
    name = Path(f"/tmp/{release}")
    name.write_text(release)
    mount(f"--bind {name}", RELEASE)


def unbind_sound_card() -> Path:
    (card,) = (it.resolve() for it in SOUND_CARD.glob("0000:*"))
    (SOUND_CARD / "unbind").write_text(card.name)
    defer(lambda: (SOUND_CARD / "bind").write_text(card.name))
    return card


def install_modules(release: str, aliases: dict[str, str]) -> None:
    """They are no more than a name and an alias."""
    tree = Path("/usr/lib/modules", release)
    tree.mkdir(parents=True)
    defer(lambda: shutil.rmtree(tree))
    for name, alias in aliases.items():
        Path("/tmp/module.s").write_text(f'.section .modinfo\n.asciz "alias={alias}"\n')
        run(f"as /tmp/module.s -o {tree}/{name}.ko")
    run(f"depmod {release}")


def run_a_packaged_kernel() -> None:
    """It is on trial."""
    restore_boot_records()
    put(Path(f"/boot/vmlinuz-{DEBIANS}"), "")
    put(Path(f"/var/lib/dpkg/info/linux-image-{OURS}.list"), "")
    pretend_to_run(OURS)


@scenario()
def settings_in_the_advised_file_leave_huc_on() -> None:
    sysctl("kernel.huc_other_share", sysctl("kernel.huc_other_share"))
    mount("-t tmpfs none", "/usr/lib/sysctl.d")
    Path("/etc/sysctl.d").mkdir(exist_ok=True)
    put(own := Path("/etc/sysctl.d/50-huc.conf"), "")
    for text, wanted in (("", "1"), ("kernel.huc=0\n", "0")):
        for apply in ("/usr/lib/systemd/systemd-sysctl", "sysctl --system"):
            own.write_text(f"kernel.huc_other_share = 20\n{text}")
            sysctl("kernel.huc", 0)
            run(apply)
            found = sysctl("kernel.huc"), sysctl("kernel.huc_other_share")
            expect(found == (wanted, "20"), f"{apply} with {own.read_text()!r} gives {found}")


@scenario(icount=True, cpus=1, desktop=True, timeout=240)
def a_lost_device_keeps_the_kernel_on_trial() -> None:
    restore_boot_records()
    run(f"hucctl boot unpack {OURS}")
    run(f"hucctl boot configure {OURS}")
    card = unbind_sound_card()
    pretend_to_run(OURS)
    # Installing the next build from this kernel must not make the loss the standard.
    run("hucctl boot unpack 7.3.10-huc")
    put(Path("/tmp/loginctl"), "#!/bin/sh\necho user\n")
    mount("--bind /tmp/loginctl", "/usr/bin/loginctl")

    watch = start("hucctl boot watch")
    # The guest's minute then passes sooner.
    (load,) = stressors(1)
    while watch.is_alive():
        press("shift")
        time.sleep(3)
    load.kill()
    loss = f"{card.name} (ES1370 [AudioPCI]) has lost its driver snd_ens1370"
    expect(watch.wait() == 1 and loss in watch.output(), f"the trial ended: {watch.output()}")
    expect(loss in (told := run("hucctl boot notice", "user1")), told)
    note(told.strip())

    pretend_to_run(DEBIANS)
    expect(loss in (told := run("hucctl boot")), f"back on Debian's kernel: {told}")
    pretend_to_run(OURS)
    run("hucctl boot keep")
    expect(OURS not in dict(trials()), "the user cannot keep it all the same")


@scenario()
def a_kernel_that_does_not_lock_down_is_not_signed() -> None:
    restore_boot_records()
    Path(f"/boot/config-{OURS}").write_text("CONFIG_SECURITY_LOCKDOWN_LSM_EARLY=y\n")
    printed = run(f"hucctl boot configure {OURS}")
    expect(Path(f"/boot/vmlinuz-{OURS}").read_text() == "image\n", "it has been signed")
    expect("does not lock down" in printed, printed)


@scenario()
def doctor_names_what_a_trimmed_kernel_lacks() -> None:
    run_a_packaged_kernel()
    card = unbind_sound_card()
    alias = (card / "modalias").read_text().strip()
    install_modules(DEBIANS, {"card": f"{alias[:22]}*", "pad": "usb:*", "tun": "a", "ntsync": "b"})
    install_modules(OURS, {"tun": "a"})
    Path("/run/modules-load.d").mkdir(exist_ok=True)
    put(Path("/run/modules-load.d/test.conf"), "# mine\n tun\r\n\nntsync \r\nnonesuch\n")
    build = Path("/usr/lib/modules", OURS, "huc-build")
    build.write_text("version=7.3.9-1\ncheckout=/home/user1/huc\ntrimmed=yes\n")

    check = examine("PATH=/usr/local/bin:/usr/bin", "user1").get("modules")
    expect(check and f"card, for pci {card.name}" in check["finding"], check)
    expect(check and check["fix"] == "in /home/user1/huc, run cargo xtask update --add card ntsync",
           check)
    build.write_text("trimmed=no\n")
    expect("modules" not in examine(), "a whole kernel is said to be trimmed")


@scenario()
def doctor_says_when_the_kernel_lacks_fixes() -> None:
    run_a_packaged_kernel()
    expect("yet to answer" in str(check := examine().get("fixes")), check)
    record, now = Path("/var/lib/huc/updates.json"), int(time.time())
    for days, version, wanted in ((0, "7.3.9-1", "None"), (8, "7.3.9-1", "for 8 days"),
                                  (0, "7.3.11-1", "lacks the fixes of Debian's 7.3.11-1. In 30")):
        record.write_text(json.dumps({"answer": [now - days * 86400, [version]], "outdated": {}}))
        run("hucctl boot review")
        check = examine().get("fixes", {}).get("finding")
        expect(wanted in str(check), f"with {version} {days} days ago: {check}")

    record.write_text("{")
    first = run("hucctl boot first-entry")
    expect("ignoring" in first and first.endswith("vmlinuz-7.3.8-huc\n"), f"damaged: {first}")


@scenario()
def an_update_of_our_initramfs_is_passed_on() -> None:
    run_a_packaged_kernel()
    put(Path("/usr/sbin/update-initramfs"), '#!/bin/sh\necho "$@"\n')
    for release in (DEBIANS, "7.3.8-huc", OURS, "7.3.10-huc"):
        put(Path(f"/boot/initrd.img-{release}"), "")
    printed = run("hucctl boot initramfs-updated 7.3.10-huc")
    expect(printed == f"-u -k {DEBIANS}\n-u -k 7.3.8-huc\n", f"updated: {printed}")
    expect(not (printed := run("hucctl boot initramfs-updated 7.3.8-huc")), f"again: {printed}")


@scenario()
def keeping_a_kernel_removes_old_ones() -> None:
    restore_boot_records()
    pretend_to_run(OURS)
    # In the order of their installation. The last but one has failed its trial.
    packages = ["image-7.3.4", "image-7.3.5", "headers-7.3.5", "image-7.3.8", "image-7.3.10",
                "image-7.3.9"]
    database, status = Path("/tmp/dpkg"), ""
    for name in ("info", "updates"):
        (database / name).mkdir(parents=True)
    for seconds, name in enumerate(packages, start=1):
        want = "hold" if name == "image-7.3.4" else "install"
        status += (f"Package: linux-{name}-huc\nStatus: {want} ok installed\nArchitecture: all\n"
                   "Version: 1\nMaintainer: test\nDescription: test\n\n")
        (files := database / f"info/linux-{name}-huc.list").touch()
        os.utime(files, (seconds, seconds))
    (database / "status").write_text(status)

    run(f"env DPKG_ADMINDIR={database} hucctl boot keep")
    left = run(["dpkg-query", f"--admindir={database}", "--show", "--showformat=${Package} "])
    expect(left == "linux-image-7.3.4-huc linux-image-7.3.8-huc linux-image-7.3.9-huc ", left)
