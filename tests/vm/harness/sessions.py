# SPDX-License-Identifier: GPL-2.0
"""An ordinary user's login to a whole desktop: the buses, the seat and the compositor."""

import glob
import os
import shutil
import time
from pathlib import Path

from .lifecycle import DESKTOP
from .processes import Process, Task, run, start

USER = "user1"
RUNTIME = Path("/run/user/1000")
_ETC = "/usr/local/etc"
_READY = RUNTIME / "environment"
# A program that the desktop starts, to tell us that it is up, and where.
_TELL = f"sh -c 'env > {_READY}.new && mv {_READY}.new {_READY}'"
_SLOW = 900
# What logind would give to the user at the seat.
_DEVICES = ("/dev/huc", "/dev/dri/card0")

_ENVIRONMENT = {
    "XDG_RUNTIME_DIR": str(RUNTIME), "DBUS_SESSION_BUS_ADDRESS": f"unix:path={RUNTIME}/bus",
    "XDG_SESSION_ID": "1", "XWAYLAND_NO_GLAMOR": "1", "QT_QUICK_BACKEND": "software",
    "GSK_RENDERER": "cairo", "GDK_DISABLE": "gl,vulkan", "GDK_GL": "disable",
    "NO_AT_BRIDGE": "1", "XDG_CONFIG_DIRS": f"{_ETC}/xdg:/etc/xdg"}
VARIABLES = (*_ENVIRONMENT.keys() - {"XDG_RUNTIME_DIR"}, "XAUTHORITY", "XDG_CURRENT_DESKTOP",
             "XDG_SESSION_TYPE")


def _start_bus(kind: str, user: str | None) -> None:
    socket = RUNTIME / "bus" if user else "/run/dbus/system_bus_socket"
    bus = start(f"dbus-daemon --config-file={_ETC}/{kind}-bus.conf --nofork --print-address "
                f"--address=unix:path={socket}", user, DESKTOP)
    bus.wait_for(lambda: "guid=" in bus.output(), f"the {kind} bus", within=60)


def _log_in(desktop: str, kind: str) -> None:
    for directory in (RUNTIME, "/run/dbus", "/run/systemd/seats", "/run/systemd/sessions"):
        os.makedirs(directory, exist_ok=True)
    RUNTIME.chmod(0o700)
    for directory in ("/tmp/.X11-unix", "/tmp/.ICE-unix"):
        os.makedirs(directory, exist_ok=True)
        os.chmod(directory, 0o1777)
    for path in (str(RUNTIME), *filter(os.path.exists, _DEVICES)):
        shutil.chown(path, USER)
    Path("/run/systemd/sessions/1").write_text("ACTIVE=1\nSTATE=active\nSEAT=seat0\nUID=1000\n")
    Path("/etc/machine-id").write_text("1" * 32 + "\n")
    # A whole desktop brings fonts of its own.
    os.environ.pop("FONTCONFIG_FILE", None)
    os.environ.update(_ENVIRONMENT, XDG_CURRENT_DESKTOP=desktop, XDG_SESSION_TYPE=kind)
    if kind == "wayland":
        # For the programs that the session's bus starts.
        os.environ["WAYLAND_DISPLAY"] = f"{RUNTIME}/wayland-0"
    _start_bus("system", None)
    login = start(["python3", "-P", str(Path(__file__).with_name("login.py"))], cgroup=DESKTOP)
    _start_bus("session", USER)
    os.environ.pop("WAYLAND_DISPLAY", None)
    login.wait_for(lambda: "ready" in login.output(), "the login service", within=60)


def log_out() -> None:
    """Follows the end of the session's processes."""
    if RUNTIME.exists() and os.environ.get("XDG_RUNTIME_DIR") == str(RUNTIME):
        del os.environ["XDG_RUNTIME_DIR"]
        for directory in (RUNTIME, "/run/dbus", "/tmp/.X11-unix"):
            shutil.rmtree(directory)
        for path in glob.glob("/tmp/.X*-lock"):
            os.unlink(path)
        for path in filter(os.path.exists, _DEVICES):
            shutil.chown(path, "root")


def bus_call(name: str, path: str, method: str, *arguments: str, bus: str = "session") -> Process:
    return start(["dbus-send", f"--{bus}", "--print-reply=literal", "--reply-timeout=120000",
                  f"--dest={name}", path, method, *arguments])


def bus_owner(name: str) -> int:
    call = bus_call("org.freedesktop.DBus", "/", "org.freedesktop.DBus.GetConnectionUnixProcessID",
                    f"string:{name}")
    return int(call.result().split()[-1])


def tell_login(method: str, *arguments: str) -> None:
    """Lock, Unlock or SetActive."""
    name = "org.freedesktop.login1"
    bus_call(name, "/", f"{name}.Session.{method}", *arguments, bus="system").result()


def in_gnome_shell(script: str) -> str:
    """The result of JavaScript, as JSON. It is empty if that failed."""
    call = bus_call("org.gnome.Shell", "/org/gnome/Shell", "org.gnome.Shell.Eval",
                    f"string:{script}")
    call.wait(within=130)
    return call.output().partition("boolean true")[2].strip()


def _start_told(command: list[str]) -> Process:
    compositor = start(command, USER, DESKTOP)
    compositor.wait_for(_READY.exists, "the compositor", _SLOW)
    settings = dict(line.split("=", 1) for line in _READY.read_text().splitlines() if "=" in line)
    os.environ["DISPLAY"] = settings["DISPLAY"]
    # Xwayland would forget root with its last client.
    keeper = start(["sh", "-c", "xhost +si:localuser:root && exec xprop -spy -root WM_NAME"],
                   USER, DESKTOP)
    keeper.wait_for(lambda: "being added" in keeper.output(), "Xwayland", within=120)
    return compositor


def _start_kwin(env: list[str]) -> Process:
    # As its package does, which makes it real-time.
    run("setcap cap_sys_nice=ep /usr/bin/kwin_wayland")
    # Without the checks, a scenario may make virtual input.
    return _start_told(["env", "KWIN_COMPOSE=Q", "KWIN_WAYLAND_NO_PERMISSION_CHECKS=1", *env,
                        "kwin_wayland", "--drm", "--xwayland", _TELL])


def _start_gnome(env: list[str]) -> Process:
    for setting in ("desktop.interface enable-animations false", "desktop.session idle-delay 0",
                    "desktop.interface cursor-blink false", "mutter dynamic-workspaces false",
                    "shell favorite-apps \"['tell-class.desktop']\""):
        run(f"gsettings set org.gnome.{setting}", USER, within=60)
    # An emoji picker, which takes half a minute to start.
    Path("/usr/libexec/ibus-extension-gtk3").write_text("#!/bin/sh\nexec sleep infinity\n")
    # Unsafe mode lets us run JavaScript in it, to move windows.
    shell = start([*env, "gnome-shell", "--wayland", "--display-server", "--unsafe-mode"],
                  USER, DESKTOP)
    shell.wait_for(lambda: "GNOME Shell started" in shell.output(), "the Shell", _SLOW)
    in_gnome_shell("Main.welcomeDialog?.close(); Main.overview.hide()")
    # What gnome-session would start.
    run("/usr/libexec/huc-gnome/enable-extension", USER, within=120)
    shell.wait_for(lambda: "HuC: " in shell.output(), "the extension", within=120)
    (cookies,) = RUNTIME.glob(".mutter-Xwaylandauth.*")
    os.environ.update(DISPLAY=":0", XAUTHORITY=str(cookies))
    return shell


def _start_labwc(env: list[str]) -> Process:
    Path("/run/seatd.sock").unlink(missing_ok=True)
    seat = start(f"env SEATD_VTBOUND=0 seatd -u {USER}", cgroup=DESKTOP)
    seat.wait_for(Path("/run/seatd.sock").exists, "the seat")
    return _start_told([*env, "WLR_RENDERER=pixman", "LD_LIBRARY_PATH=/usr/local/lib", "labwc",
                        "--startup", _TELL])


def start_compositor(session: str, variables: tuple[str, ...]) -> Process:
    _log_in(session.upper(), "wayland")
    starter = {"kde": _start_kwin, "gnome": _start_gnome, "labwc": _start_labwc}[session]
    compositor = starter(["env", *variables])
    os.environ["WAYLAND_DISPLAY"] = f"{RUNTIME}/wayland-0"
    return compositor


def start_xfce() -> Task:
    """On the X server that is running. Returns the window manager."""
    _log_in("XFCE", "x11")
    session = start("xfce4-session", USER, DESKTOP)

    def is_up() -> bool:
        time.sleep(3)
        windows = start("wmctrl -lx")
        return not windows.wait(_SLOW) and all(
            part in windows.output() for part in ("xfce4-panel", "xfdesktop"))
    session.wait_for(is_up, "the panel and the desktop", _SLOW)
    return session.find("xfwm4")
