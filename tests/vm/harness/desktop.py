# SPDX-License-Identifier: GPL-2.0
"""The X server, its window manager, and windows on it."""

import os
from pathlib import Path
from typing import NamedTuple

from .expect import Failure, wait_until
from .lifecycle import DESKTOP
from .processes import Command, Process, Task, run, start, words

_CONFIG = Path("/run/xorg.conf")
_MANAGER_READY = Path("/run/openbox.ready")


class Desktop(NamedTuple):
    """How X is started. Scenarios that ask for equal desktops share one server."""

    server: str = "Xorg"
    args: tuple[str, ...] = ()
    # The text of an xorg.conf.
    config: str = ""
    # Loading Mesa adds seconds to the server's start.
    glx: bool = False


class _Running(NamedTuple):
    desktop: Desktop
    server: Process
    manager: Process


_running: _Running | None = None


def _server_command(desktop: Desktop) -> list[str]:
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


def start_desktop(desktop: Desktop = Desktop()) -> None:
    """Brings `desktop` up, unless it is up already."""
    global _running
    if _running and _running.desktop == desktop:
        if _running.server.poll() is None and _running.manager.poll() is None:
            return
    stop_desktop()
    os.environ["DISPLAY"] = ":0"
    server = start(_server_command(desktop), cgroup=DESKTOP)
    server.wait_for(lambda: "0" in server.output().splitlines(), "the X server", within=90)
    manager = start(["openbox", "--startup", f"touch {_MANAGER_READY}"], cgroup=DESKTOP)
    manager.wait_for(_MANAGER_READY.exists, "the window manager", within=90)
    _running = _Running(desktop, server, manager)


def stop_desktop() -> None:
    global _running
    _running = None
    os.environ.pop("DISPLAY", None)
    DESKTOP.kill()
    for leftover in (_MANAGER_READY, Path("/tmp/.X0-lock"), Path("/tmp/.X11-unix/X0")):
        leftover.unlink(missing_ok=True)


def check_desktop() -> None:
    """Forgets a desktop that has died, while its exit status can still be collected."""
    if _running and not (_running.server.poll() is None and _running.manager.poll() is None):
        stop_desktop()


def x_server() -> Process:
    if not _running:
        raise Failure("no desktop is running: use @scenario(desktop=True)")
    return _running.server


class Window:
    """The visible window of a process, which must set _NET_WM_PID."""

    def __init__(self, owner: Task) -> None:
        search = f"xdotool search --sync --onlyvisible --pid {owner.pid}"

        def found() -> list[str] | None:
            # The search fails if some other window is destroyed meanwhile.
            finder = start(search)
            return finder.output().split() if finder.wait(within=60) == 0 else None
        self.id = wait_until(found, f"a window of {owner}", within=60)[-1]

    def focus(self) -> None:
        """Raises the window, restores it if it is iconified, and gives it the keyboard."""
        run(f"xdotool windowactivate --sync {self.id}")

    def iconify(self) -> None:
        run(f"xdotool windowminimize --sync {self.id}")


def xterm(command: Command = "bash", geometry: str = "80x24+0+0",
          user: str | None = None) -> Process:
    """Runs `command` in a terminal, and returns the terminal once it has the keyboard."""
    terminal = start(["xterm", "-geometry", geometry, "-e", *words(command)], user)
    Window(terminal).focus()
    return terminal
