# SPDX-License-Identifier: GPL-2.0
"""Windows and terminals, on whichever desktop is running."""

import re
import statistics
import time

from .compositors import ask_compositor
from .desktop import current_desktop
from .expect import Failure, expect, wait_until
from .processes import Adopted, Command, Process, Task, run, start, words
from .sessions import bus_owner


def window_finder(title: str) -> Process:
    """Ends once a window whose title matches is shown, and prints its ID last."""
    # xdotool also fails if some other window is destroyed meanwhile.
    search = 'until xdotool search --sync --onlyvisible --name "$0"; do sleep 1; done'
    return start(["sh", "-c", search, title])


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
        self._pid = owner.pid

        def found() -> list[str] | None:
            if isinstance(owner, Process) and not owner.is_alive():
                raise Failure(f"exit status {owner.poll()} instead of a window:\n{owner.output()}")
            if current_desktop().is_wayland:
                if ask_compositor(owner.pid, "find"):
                    return [""]
                # Running a script costs a whole desktop far more than a frame does.
                time.sleep(3 if current_desktop().session else 0)
                return None
            # xdotool also fails if some other window is destroyed meanwhile.
            finder = start(f"xdotool search --sync --onlyvisible --pid {owner.pid}")
            return finder.output().split() if finder.wait(within=120) == 0 else None
        self.id = wait_until(found, f"a window of {owner}", within=240)[-1]

    def _told_compositor(self, action: str, x: int = 0, y: int = 0) -> bool:
        if is_wayland := current_desktop().is_wayland:
            expect(ask_compositor(self._pid, action, x, y), f"the compositor would not {action}")
        return is_wayland

    def focus(self) -> None:
        if not self._told_compositor("focus"):
            super().focus()

    def iconify(self) -> None:
        if not self._told_compositor("iconify"):
            super().iconify()

    def move(self, x: int, y: int) -> None:
        if not self._told_compositor("move", x, y):
            super().move(x, y)

    def send_to_next_workspace(self) -> None:
        if not self._told_compositor("send away"):
            run(f"xdotool set_desktop_for_window {self.id} 1")


def place(owner: Task, geometry: str) -> None:
    """A compositor does not let a client choose where its window goes."""
    if current_desktop().is_wayland:
        x, y = re.findall(r"\+(\d+)", geometry)
        Window(owner).move(int(x), int(y))


def _terminal_command(geometry: str) -> str:
    size = geometry.partition("+")[0]
    columns, rows = size.split("x")
    match current_desktop().session:
        case "kde":
            return ("konsole --separate --hide-menubar --hide-tabbar "
                    f"-p TerminalRows={rows} -p TerminalColumns={columns} -e")
        case "gnome":
            return f"gnome-terminal --hide-menubar --geometry={size} --"
        case "xfce":
            # With an alpha channel it would not say that it is opaque.
            return ("env XLIB_SKIP_ARGB_VISUALS=1 xfce4-terminal --disable-server --hide-menubar "
                    f"--geometry={geometry} -x")
    # Reading the table of compose keys and the double-width fonts would be half of its start.
    quick = "env XCOMPOSEFILE=/dev/null"
    if current_desktop().has_native_clients:
        return f"{quick} foot --config=/usr/local/etc/foot.ini --window-size-chars={size}"
    return f"{quick} xterm -fw 6x13 -fwb 6x13 -geometry {geometry} -e"


def open_terminal(command: Command = "bash", geometry: str = "80x24+0+0",
                  user: str | None = None) -> Process:
    """Runs `command` in the desktop's own terminal, and returns that once it has the keyboard."""
    desktop = current_desktop()
    terminal = start([*words(_terminal_command(geometry)), *words(command)], user or desktop.user)
    if desktop.session == "gnome":
        # That was only the client of a server, which the bus has started.
        terminal.result(within=120)
        terminal = Adopted(bus_owner("org.gnome.Terminal"))
    place(terminal, geometry)
    Window(terminal).focus()
    return terminal
