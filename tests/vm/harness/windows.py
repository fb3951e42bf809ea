# SPDX-License-Identifier: GPL-2.0
"""Windows and terminals, on whichever desktop is running."""

import re
import statistics

from .desktop import current_desktop
from .expect import expect, wait_until
from .processes import Command, Process, Task, run, start, words


class XWindow:
    """A window under an X server, by its ID."""

    id: str

    def focus(self) -> None:
        """Raises the window, restores it if it is iconified, and gives it the keyboard."""
        run(f"xdotool windowactivate --sync {self.id}")

    def iconify(self) -> None:
        run(f"xdotool windowminimize --sync {self.id}")

    def move(self, x: int, y: int) -> None:
        run(f"xdotool windowmove {self.id} {x} {y}")

    def echo_ms(self, keys: int, within: float) -> float:
        """Types eight keys a second, and returns the mean time until the window changes."""
        lines = run(f"key-latency {self.id} {keys} 125", within=within).splitlines()
        times = [float(line.split()[1]) for line in lines if line.startswith("latency")]
        expect(len(times) == keys, f"keys were lost: {lines}")
        return statistics.mean(times)


class Window(XWindow):
    """The visible window of a process. Under an X server that must set _NET_WM_PID."""

    def __init__(self, owner: Task) -> None:
        self._in_sway = f"[pid={owner.pid}]" if current_desktop().is_wayland else None
        search = (["swaymsg", f"{self._in_sway} nop"] if self._in_sway
                  else words(f"xdotool search --sync --onlyvisible --pid {owner.pid}"))

        def found() -> list[str] | None:
            # xdotool also fails if some other window is destroyed meanwhile.
            finder = start(search)
            return finder.output().split() if finder.wait(within=60) == 0 else None
        self.id = wait_until(found, f"a window of {owner}", within=60)[-1]

    def _told_sway(self, command: str) -> bool:
        return bool(self._in_sway and run(["swaymsg", f"{self._in_sway} {command}"]))

    def focus(self) -> None:
        if not self._told_sway("focus"):
            super().focus()

    def iconify(self) -> None:
        if not self._told_sway("move scratchpad"):
            super().iconify()

    def move(self, x: int, y: int) -> None:
        if not self._told_sway(f"move absolute position {x} {y}"):
            super().move(x, y)


def place(owner: Task, geometry: str) -> None:
    """A compositor does not let a client choose where its window goes."""
    if current_desktop().is_wayland:
        x, y = re.findall(r"\+(\d+)", geometry)
        Window(owner).move(int(x), int(y))


def open_terminal(command: Command = "bash", geometry: str = "80x24+0+0",
                  user: str | None = None) -> Process:
    """Runs `command` in xterm or foot, and returns the terminal once it has the keyboard."""
    if current_desktop().has_native_clients:
        size = geometry.partition("+")[0]
        program = ["foot", "--config=/usr/local/etc/foot.ini", f"--window-size-chars={size}"]
    else:
        program = ["xterm", "-geometry", geometry, "-e"]
    terminal = start([*program, *words(command)], user)
    place(terminal, geometry)
    Window(terminal).focus()
    return terminal
