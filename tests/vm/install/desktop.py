# SPDX-License-Identifier: GPL-2.0
"""The packages serve each desktop that a user logs in to, and leave nothing behind."""

import os
import pwd
import time
from contextlib import suppress
from pathlib import Path

from harness import (Task, expect, expect_class, film, huc, note, press, run, screenshot, start,
                     wait_until)
from harness.desktop import adopt_desktop
from harness.player import MPV, SMALL, film_file
from harness.processes import BUSY_LOOP, background_jobs

from . import SLOW, expect_kernel, install_packages, list_usage
from .mirror import offer, use_mirror

USER = "user1"
SERVER = "/usr/lib/xorg/Xorg"
WLROOTS = "/usr/lib/x86_64-linux-gnu/libwlroots-0.18.so"
KHUGEPAGED = Path("/sys/kernel/mm/transparent_hugepage/khugepaged")


def users_process(name: str) -> Task:
    def find():
        search = start(f"pgrep --exact --euid {USER} {name}")
        return search.wait() == 0 and Task(int(search.output().split()[-1]))
    return wait_until(find, f"{USER}'s {name}", within=SLOW)


def logged_in() -> Task:
    """Waits for the session that the display manager starts. Returns its X server."""
    manager, server = users_process("openbox"), users_process("Xorg")
    expect(os.stat(f"/proc/{server.pid}").st_uid == pwd.getpwnam(USER).pw_uid, "X runs as root")
    session = dict(entry.split("=", 1) for entry in manager.read("environ").split("\0") if entry)
    os.environ.update({name: session[name] for name in ("DISPLAY", "XAUTHORITY")})
    adopt_desktop(server)
    return server


def is_ours(path: str) -> bool:
    return os.path.realpath(path).startswith("/usr/lib/huc/")


def first_boot() -> None:
    logged_in()
    run("grub-install /dev/vda", within=SLOW)
    run("update-grub", within=SLOW)
    list_usage()


def install() -> None:
    stock_server = logged_in()
    install_packages()
    for path in ("man/man1/hucctl-why.1.gz", "bash-completion/completions/hucctl"):
        expect(Path("/usr/share", path).exists(), f"{path} is missing")
    expect(is_ours(WLROOTS) and "sway version" in run("sway --version"), "sway does not load")

    # What a user gets who chooses the stock kernel in GRUB's menu.
    doctor = start("hucctl doctor", USER)
    expect(doctor.wait() == 1 and doctor.output().count("\n") == 1, doctor.output())
    run("systemctl stop sddm", within=SLOW)
    wait_until(lambda: not stock_server.is_alive() and start("pgrep openbox").wait(), "X to end")
    run("systemctl start sddm", within=SLOW)
    expect(is_ours(f"/proc/{logged_in().pid}/exe"), "the patched X server did not start")
    note(f"on {os.uname().release}, with the patched X server: {doctor.output().strip()}")


def player_is_promoted(server: Task, role: str) -> None:
    wait_until(lambda: f"{server.pid} {role} display" in Path("/proc/huc").read_text(),
               f"{server} to report", within=SLOW)
    runtime = Path(f"/run/user/{pwd.getpwnam(USER).pw_uid}")
    session = ["env", f"XDG_RUNTIME_DIR={runtime}", "WAYLAND_DISPLAY=wayland-0"]
    player = start([*session, *MPV, "--vo=wlshm", "--no-audio", film_file(SMALL)], USER)
    # Until then it may have the rating of a new application, and the shell is not drawn.
    time.sleep(60)
    # GNOME opens with its overview, and may not be ready for the first key.
    for _ in range(6):
        press("esc")
        time.sleep(20)
        if huc(player)["class"] == "HUCOUT":
            break
    screenshot(f"install-{role}")
    expect_class(player, "HUCOUT", within=60)
    expect(huc(player)["source"] == str(server.pid), f"the player: {huc(player)}")
    note(run(f"hucctl why {player.pid}", USER, within=120).strip())
    note(run([*session, "hucctl", "doctor"], USER, within=120).strip())
    player.kill()
    player.wait()


def wait_for_plasma() -> None:
    """The emulator takes minutes over the panel and the wallpaper, and longer beside a player."""
    def has_settled() -> bool:
        # Without a key, Plasma locks the screen after five minutes.
        press("esc")
        with suppress(OSError):
            shell = users_process("plasmashell")
            before = shell.cpu_seconds()
            time.sleep(15)
            return before > 5 and shell.cpu_seconds() - before < 0.5
        return False
    wait_until(has_settled, "Plasma's shell to settle", within=SLOW)


def log_out(manager: str) -> None:
    run(f"systemctl stop {manager}", within=SLOW)
    start(f"loginctl terminate-user {USER}").wait(SLOW)
    wait_until(lambda: start(f"pgrep --euid {USER}").wait(), "the session to end", within=SLOW)


def expect_notice(desktop: str, words: str) -> None:
    """Its service succeeds only once the desktop has it. Leaves the kernel up to date again."""
    def is_shown() -> bool:
        press("shift")
        time.sleep(5)
        log = run("journalctl --boot --output=cat _SYSTEMD_USER_UNIT=huc-notice.service + "
                  "USER_UNIT=huc-notice.service", within=SLOW)
        return "Finished" in log.partition(words)[2]
    wait_until(is_shown, f"the notice in {desktop}", within=SLOW)
    time.sleep(10)
    screenshot(f"install-notice-{desktop}")
    origin = Path("/usr/lib/modules", os.uname().release, "huc-build").read_text()
    offer(dict(line.split("=", 1) for line in origin.splitlines()).get("version", "0.0"))


def use_until_kept() -> None:
    def is_kept() -> bool:
        press("esc")
        time.sleep(4)
        return "No kernel is on trial" in run("hucctl boot", USER, within=SLOW)
    wait_until(is_kept, "the trial to end", within=300)


def plasma_and_gnome() -> None:
    """Each display manager has Debian's settings, but asks for no password."""
    logged_in()
    expect_kernel(ours=True)
    expect("on trial, and running" in (printed := run("hucctl boot", within=SLOW)), printed)
    settings, default = Path("/etc/sddm.conf.d/desk.conf"), Path("/etc/X11/default-display-manager")
    kept = {path: path.read_text() for path in (settings, default)}
    log_out("sddm")
    settings.write_text(f"[Autologin]\nUser={USER}\nSession=plasma\n")
    use_mirror()
    offer(fix := "{}.{}.999-1".format(*os.uname().release.split(".")))
    run("systemctl start sddm", within=SLOW)
    wait_for_plasma()
    expect_notice("plasma", f"lacks the fixes of Debian's {fix}")
    player_is_promoted(users_process("kwin_wayland"), "kwin")
    use_until_kept()
    log_out("sddm")

    default.write_text("/usr/sbin/gdm3\n")
    Path("/etc/gdm3/daemon.conf").write_text(
        f"[daemon]\nAutomaticLoginEnable=true\nAutomaticLogin={USER}\n")
    offer("99.1.1-1")
    run("systemctl start gdm", within=SLOW)
    expect_notice("gnome", "ended its series")
    player_is_promoted(users_process("gnome-shell"), "gnome")
    log_out("gdm")
    for path, text in kept.items():
        path.write_text(text)


def film_holds() -> None:
    """khugepaged locks the player's memory now and then. Here it does so while we watch."""
    pause, collapsed = KHUGEPAGED / "scan_sleep_millisecs", KHUGEPAGED / "pages_collapsed"
    pause.write_text("3600000")
    player = film(user=USER)
    expect_class(player, "HUCOUT", within=10)
    load, lost = background_jobs(BUSY_LOOP, 16).children(), {}
    for state in ("off", "on"):
        run(f"hucctl {state}", within=SLOW)
        time.sleep(3)
        if state == "on":
            before = collapsed.read_text()
            pause.write_text("100")
        lost[state] = player.watch(6, load).lost
    expect(collapsed.read_text() != before, "khugepaged did nothing")
    note(f"on {os.uname().release}, against {len(load)} stressors: "
         f"{lost['off']:.1%} of frames lost with HuC off, {lost['on']:.1%} with it on")
    screenshot("install")
    for task in load:
        task.kill()
    note(run(f"hucctl why {player.pid}", USER).strip())
    player.kill()
    expect(lost["on"] <= 0.05 and lost["off"] >= 0.3, "HuC made too little difference")


def update_debians_wlroots() -> None:
    tree = Path("/tmp/update")
    for path, text in {
        "DEBIAN/control": "Package: libwlroots-0.18\nVersion: 99\nArchitecture: amd64\n"
                          "Multi-Arch: same\nMaintainer: test\nDescription: a security update\n",
        "usr/share/doc/libwlroots-0.18/copyright": "",
        WLROOTS[1:]: "fixed",
    }.items():
        (tree / path).parent.mkdir(parents=True, exist_ok=True)
        (tree / path).write_text(text)
    run(f"dpkg-deb --build {tree}")
    printed = run(f"dpkg --install {tree}.deb", within=SLOW)
    expect(Path(WLROOTS).read_bytes() == b"fixed" and "is newer" in printed, printed)


def use_and_remove() -> None:
    server = logged_in()
    expect_kernel(ours=True)
    wait_until(lambda: " sound " in Path("/proc/huc").read_text(), "the sound reporter", within=120)
    expect(f"reporter: {server.pid} x11" in Path("/proc/huc").read_text(), "X does not report")
    note(run("hucctl doctor", USER, within=120).strip())
    film_holds()
    update_debians_wlroots()
    run(["apt-get", "purge", "-y", "huc-*", "linux-image-*-huc"], within=SLOW)


def stock_again() -> None:
    server = logged_in()
    expect_kernel(ours=False)
    expect(os.readlink(f"/proc/{server.pid}/exe") == SERVER, "X is not Debian's")
    expect(not (changed := run("dpkg --verify xserver-xorg-core")), f"Debian's X: {changed}")
    left = run("find /boot /etc /usr /var/lib/dpkg/info -xdev -name *huc* ! -name huc-agent*",
               within=SLOW) + run("dpkg-divert --list huc-*")
    expect(not left, f"left behind:\n{left}")
    note(f"on {os.uname().release} again, with nothing left behind")
