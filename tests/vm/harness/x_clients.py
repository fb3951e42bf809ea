# SPDX-License-Identifier: GPL-2.0
"""The X clients of tools/workloads, a compositing manager, and Xvfb."""

from .desktop import Desktop
from .processes import Process, Task, run, start
from .windows import XWindow

# What a VNC server runs on: no devices, any number of monitors, software OpenGL and XTEST.
# Scenarios that need any one of these share it, since each start of X takes long.
REMOTE = Desktop(args=("vt2", "-huctrustxtest"), glx=True, config="""
Section "ServerFlags"
    Option "AutoAddGPU" "off"
    Option "AutoAddDevices" "off"
EndSection
Section "Device"
    Identifier "monitors"
    Driver "dummy"
    VideoRam 16384
EndSection
Section "Screen"
    Identifier "screen"
    Device "monitors"
EndSection
""")

# After it has drawn on the emulated graphics card, X sleeps until that card's next refresh. A key
# would wait for it, and the less so the more a scheduler starves the film.
SCREEN = Desktop(config="""
Section "ServerFlags"
    Option "AutoAddGPU" "off"
EndSection
Section "Device"
    Identifier "memory"
    Driver "dummy"
    VideoRam 16384
EndSection
Section "Screen"
    Identifier "screen"
    Device "memory"
    SubSection "Display"
        Virtual 1024 768
    EndSubSection
EndSection
""")


class Client(Task, XWindow):
    """A workload with a window, whose ID it prints."""

    def __init__(self, command: str, ready: str = "window", user: str | None = None) -> None:
        self.process = start(command, user)
        self.process.wait_for(lambda: self.count(ready), f"'{ready}' from {command}")
        self.id = self.lines("window")[0]
        self._command = command
        Task.__init__(self, self.process.pid)

    def __repr__(self) -> str:
        return f"'{self._command}'[{self.pid}]"

    def lines(self, word: str) -> list[str]:
        """The rest of each line that it has printed beginning with `word`."""
        parts = (line.partition(" ") for line in self.process.output().splitlines())
        return [rest for first, _, rest in parts if first == word]

    def count(self, word: str) -> int:
        return len(self.lines(word))

    def expect_more(self, word: str, than: int = 0) -> None:
        self.process.wait_for(lambda: self.count(word) > than, f"'{word}' from {self}", within=10)

    def position(self) -> str:
        return run(f"xdotool getwindowgeometry {self.id}")

    def send_to_workspace(self, number: int) -> None:
        run(f"xdotool set_desktop_for_window {self.id} {number}")

    def set_opacity(self, opacity: float) -> None:
        run(f"xprop -id {self.id} -f _NET_WM_WINDOW_OPACITY 32c "
            f"-set _NET_WM_WINDOW_OPACITY {int(opacity * 0xFFFFFFFF)}")


def animation(x: int, y: int, options: str = "") -> Client:
    """A small, cheap animation, once it has drawn a frame."""
    return Client(f"animate --geometry 64x64+{x}+{y} --fps 10 {options}", ready="frame")


def listener(how: str, x: int, y: int, size: str = "200x200") -> Client:
    """A window that only takes events, in one of the ways of tools/workloads/listen.c."""
    return Client(f"listen {size}+{x}+{y} {how}", ready="ready")


def xvfb(display: int, options: str = "", user: str | None = None) -> Process:
    server = start(f"Xvfb :{display} -displayfd 1 -noreset -extension GLX "
                   f"-screen 0 640x640x24 {options}", user)
    server.wait_for(lambda: str(display) in server.output().splitlines(), "Xvfb", within=60)
    return server


def compositor() -> Process:
    """Starts picom, and returns once it has redirected the screen."""
    picom = start("picom --config /dev/null --backend xrender --log-level debug")
    picom.wait_for(lambda: "Screen redirected" in picom.output(), "picom to paint")
    return picom
