# SPDX-License-Identifier: GPL-2.0
"""The display server, with its window manager."""

import os
from pathlib import Path
from typing import NamedTuple

from . import sessions
from .expect import Failure
from .lifecycle import DESKTOP
from .processes import Task, runtime_dir, start

_CONFIG = Path("/run/xorg.conf")
_READY = Path("/run/desktop.ready")
_KTHREADD = 2
_SWAY_CONFIG = "/usr/local/etc/sway.conf"
_VARIABLES = ("DISPLAY", "WAYLAND_DISPLAY", "SWAYSOCK")


class Desktop(NamedTuple):
    """How the desktop is started. Scenarios that ask for equal desktops share one server."""

    # An X server or a compositor.
    server: str = "Xorg"
    # For an X server its arguments, and for a compositor its environment.
    args: tuple[str, ...] = ()
    # The text of an xorg.conf.
    config: str = ""
    # Loading Mesa adds seconds to the server's start.
    glx: bool = False
    # Under sway, the harness's own clients use Xwayland.
    xwayland: bool = False
    # A whole desktop, which an ordinary user runs: a key of WHOLE.
    session: str = ""
    # The guest has Wine and the other programs of the second root.
    programs: bool = False

    @property
    def needs(self) -> str | None:
        """What xtask has to add to the ordinary guest."""
        return "programs" if self.programs else self.session or None

    @property
    def compositor(self) -> str | None:
        """The same for a guest with the next desktops, which has no X server."""
        return (self.session or "wayland") if self.is_wayland else None

    @property
    def user(self) -> str | None:
        return sessions.USER if self.session else None

    @property
    def is_wayland(self) -> bool:
        return self.server not in ("Xorg", "Xvfb")

    @property
    def has_native_clients(self) -> bool:
        return self.is_wayland and not self.xwayland


X11, WAYLAND, XWAYLAND = Desktop(), Desktop("sway"), Desktop("sway", xwayland=True)
WHOLE = {session: Desktop(server, session=session) for session, server in
         {"kde": "KWin", "gnome": "GNOME Shell", "xfce": "Xorg", "labwc": "labwc"}.items()}


class _Running(NamedTuple):
    desktop: Desktop
    server: Task
    manager: Task
    xwayland_client: Task | None = None

    def is_alive(self) -> bool:
        return self.server.is_alive() and self.manager.is_alive()


_running: _Running | None = None


def _x_command(desktop: Desktop) -> list[str]:
    # The server prints its display's number once it accepts clients.
    command = [desktop.server, ":0", "-displayfd", "1", "-noreset", "-s", "0", *desktop.args]
    if desktop.server == "Xorg":
        # A killed server leaves its terminal in graphics mode, which the next cannot switch from.
        command += ["vt2"]
    if not desktop.glx:
        command += ["-extension", "GLX"]
    if desktop.config:
        _CONFIG.write_text(desktop.config)
        command += ["-config", str(_CONFIG)]
    return command


def _start_x(desktop: Desktop) -> _Running:
    os.environ["DISPLAY"] = ":0"
    server = start(_x_command(desktop), cgroup=DESKTOP)
    server.wait_for(lambda: "0" in server.output().splitlines(), "the X server", within=90)
    if desktop.session:
        return _Running(desktop, server, sessions.start_xfce())
    manager = start(["openbox", "--startup", f"touch {_READY}"], cgroup=DESKTOP)
    manager.wait_for(_READY.exists, "the window manager", within=90)
    return _Running(desktop, server, manager)


def _start_sway(desktop: Desktop) -> _Running:
    runtime_dir()
    Path("/run/seatd.sock").unlink(missing_ok=True)
    seat = start("env SEATD_VTBOUND=0 seatd", cgroup=DESKTOP)
    seat.wait_for(Path("/run/seatd.sock").exists, "the seat")
    sway = start(["env", "WLR_RENDERER=pixman", "LD_LIBRARY_PATH=/usr/local/lib",
                  "XWAYLAND_NO_GLAMOR=1", *desktop.args, "sway", "-c", _SWAY_CONFIG],
                 cgroup=DESKTOP)
    # Its configuration has it write its environment there.
    sway.wait_for(_READY.exists, "sway", within=120)
    # As root it has made itself real-time, which a user's sway cannot.
    os.sched_setscheduler(sway.pid, os.SCHED_OTHER, os.sched_param(0))
    settings = dict(line.split("=", 1) for line in _READY.read_text().splitlines() if "=" in line)
    os.environ.update({name: settings[name] for name in _VARIABLES})
    return _Running(desktop, sway, sway)


def _start(desktop: Desktop) -> _Running:
    if not desktop.is_wayland:
        return _start_x(desktop)
    if desktop.session:
        compositor = sessions.start_compositor(desktop.session, desktop.args)
        return _Running(desktop, compositor, compositor)
    return _start_sway(desktop)


def _hold_xwayland() -> Task:
    """Without a client it would exit after ten seconds, perhaps just as the next one connects."""
    client = start("xprop -spy -root _NET_SUPPORTING_WM_CHECK", cgroup=DESKTOP)
    client.wait_for(client.output, "Xwayland", within=90)
    return client


def start_desktop(desktop: Desktop = X11) -> None:
    """Brings `desktop` up, unless it is up already."""
    global _running
    if not (_running and _running.is_alive()
            and _running.desktop._replace(xwayland=desktop.xwayland) == desktop):
        stop_desktop()
        _running = _start(desktop)
    _running = _running._replace(desktop=desktop)
    if desktop.xwayland and not _running.xwayland_client:
        _running = _running._replace(xwayland_client=_hold_xwayland())


def adopt_desktop(server: Task) -> None:
    """Takes an X server that a display manager has started for the desktop."""
    global _running
    _running = _Running(X11, server, server)


def stop_desktop() -> None:
    global _running
    _running = None
    for name in (*_VARIABLES, *sessions.VARIABLES):
        os.environ.pop(name, None)
    DESKTOP.kill()
    sessions.log_out()
    for leftover in (_READY, Path("/tmp/.X0-lock"), Path("/tmp/.X11-unix/X0")):
        leftover.unlink(missing_ok=True)


def check_desktop() -> None:
    """Forgets a desktop that has died, while its exit status can still be collected."""
    if _running and not _running.is_alive():
        stop_desktop()


def _current() -> _Running:
    if not _running:
        raise Failure("no desktop is running: use @scenario(desktop=True)")
    return _running


def current_desktop() -> Desktop:
    return _current().desktop


def display_server() -> Task:
    return _current().server


def display_tasks() -> list[Task]:
    """The display server, and what works with it, such as Xwayland.

    Whole desktops have the kernel's workers copy each frame to the emulated card.
    """
    tasks = [Task(pid) for pid in {display_server().pid, *DESKTOP.pids()}]
    return tasks + (Task(_KTHREADD).children() if current_desktop().session else [])


def window_manager() -> Task:
    return _current().manager
