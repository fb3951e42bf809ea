# SPDX-License-Identifier: GPL-2.0
"""A kernel that lacks Debian's fixes is announced everywhere, and after 30 days gives way."""

from pathlib import Path

from harness import expect, note, run, start, wait_until

from .. import SLOW, put
from ..booting import expect_booted, expect_first_in_grub
from ..mirror import MIRROR, offer, use_mirror
from . import FIRST, apt_install, debians, keep, make_package, skip_initramfs

SHOWN = Path("/home/user1/shown")
SCREEN = Path("/dev/vcs9")
REBUILD = "in /home/user1/huc, run cargo xtask update"

NOTIFICATION_SERVER = f"""#!/usr/bin/python3
from jeepney import HeaderFields, message_bus, new_method_return
from jeepney.io.blocking import open_dbus_connection

bus = open_dbus_connection()
bus.send(message_bus.RequestName("org.freedesktop.Notifications"))
while (call := bus.receive()).header.fields.get(HeaderFields.member) != "Notify":
    pass
with open("{SHOWN}", "w") as shown:
    shown.write(call.body[4])
bus.send(new_method_return(call, "u", (1,)))
"""


def expect_told(printed: str, *words: str) -> None:
    expect(all(it in printed for it in words), f"{words} are not all in: {printed}")


def log_in() -> None:
    put(server := Path("/usr/bin/notification-server"), NOTIFICATION_SERVER)
    put(Path("/usr/share/dbus-1/services/notifications.service"),
        f"[D-BUS Service]\nName=org.freedesktop.Notifications\nExec={server}\n")
    run("systemd-run agetty --autologin user1 tty9 linux", within=SLOW)
    expect_told(wait_until(lambda: SHOWN.exists() and SHOWN.read_text(), "a notification", SLOW),
                FIRST, REBUILD)
    wait_until(lambda: "$ " in SCREEN.read_text(), "the shell's prompt", SLOW)
    expect_told(SCREEN.read_text(), FIRST, REBUILD)
    note(" ".join(SCREEN.read_text().split()))
    run("loginctl terminate-user user1", within=SLOW)


def wait(days: int) -> None:
    run(["date", "--set", f"{days} days"])
    run("systemctl start huc-review", within=SLOW)


def ignore() -> None:
    skip_initramfs()
    use_mirror()
    offer("7.2.12-1~bpo13+1", "7.3.9-1~bpo13+1")
    expect("fixes" not in (printed := apt_install("huc-tools", f"linux-image-{FIRST}")), printed)
    keep(FIRST)

    expect_told(offer("7.3.10-1~bpo13+1"), FIRST, "7.3.10-1~bpo13+1", "In 30 days", REBUILD)
    expect_told(apt_install(make_package("other", "1", {})), REBUILD)
    log_in()

    wait(days=29)
    expect_told(offer(), "ended its series", "Within a day")
    expect_first_in_grub(FIRST)
    # The time runs on while Debian cannot be reached.
    MIRROR.rename(MIRROR.with_name("gone"))
    wait(days=1)
    expect_first_in_grub(debians())


def back_on_debians() -> None:
    expect_booted(debians())
    run("systemctl is-active huc-review.timer")
    doctor = start("hucctl doctor", "user1")
    expect(doctor.wait(SLOW) == 1 and doctor.output().count("\n") == 1, doctor.output())
    expect_told(doctor.output(), "ended its series", f"{debians()} is the default again", REBUILD)
    note(doctor.output().strip())
    # The user picks ours in GRUB's menu, and wants it as it is.
    expect_told(keep(FIRST), "In 30 days")
    expect_first_in_grub(FIRST)
