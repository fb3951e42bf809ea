# SPDX-License-Identifier: GPL-2.0
"""What the user does beside a flooded disk. Each needs an X desktop."""

import math
import re
import shutil
import signal
import statistics
import time
from collections.abc import Callable
from pathlib import Path

from ..player import FPS, film_from
from ..processes import run
from ..situations.cast import keyboard, probe, scratch
from ..windows import open_terminal
from .devices import Disk, Throughput, fill, uncache

# Measures once, and returns the figure.
type Measure = Callable[[], float]


class Scene:
    """It is made while the disk has no delay."""

    unit: str
    # What it needs of the disk.
    mib = 32

    def __init__(self, disk: Disk) -> None:
        self.directory = disk.root / "user"
        self.directory.mkdir()

    def begin(self) -> Measure:
        """Opens its windows. All of them end with the scenario's processes."""
        raise NotImplementedError


class Start(Scene):
    """A shell starts a program whose files are on the disk, and not in the cache."""

    unit, tries = "start_ms", 3
    program, arguments = "xterm", "-geometry 40x10+500+300 -e sleep 0.1"

    def __init__(self, disk: Disk) -> None:
        super().__init__(disk)
        path = shutil.which(self.program) or self.program
        libraries = re.findall(r"=> (\S+)", run(["ldd", path], within=120))
        run(["cp", "-L", path, *libraries, str(self.directory)], within=300)
        self.command = f"LD_LIBRARY_PATH={self.directory} {self.directory}/{self.program}"

    def begin(self) -> Measure:
        loop = f"while read -r _; do {self.command} {self.arguments}; done"
        open_terminal(["sh", "-c", loop], "40x10+9+9").find("sh")
        timer = probe("launch-latency")

        def once() -> float:
            time.sleep(0.5)
            uncache(*self.directory.iterdir())
            closed = timer.output().count("closed")
            timer.kill(signal.SIGUSR1)
            timer.wait_for(lambda: timer.output().count("closed") > closed, "a start", within=250)
            return float(timer.output().rpartition("latency")[2].split()[0])
        # What it reads from elsewhere is then cached.
        once()
        return lambda: statistics.median(once() for _ in range(self.tries))


class LargeStart(Start):
    """The same with some two hundred libraries."""

    mib, tries = 384, 1
    program = "mpv"
    arguments = ("--no-config --no-terminal --load-scripts=no --vo=x11 --no-audio --frames=2 "
                 "/usr/local/share/huc/film-176x100.mkv")


class Film(Scene):
    """mpv plays uncompressed frames from the disk, at 1.2 MB/s."""

    unit, mib, seconds = "frames_lost_percent", 96, 8
    _WIDTH, _HEIGHT = 240, 136

    def __init__(self, disk: Disk) -> None:
        super().__init__(disk)
        self._file = fill(self.directory / "film", self.mib - 8)

    def begin(self) -> Measure:
        uncache(self._file)
        raw = {"w": self._WIDTH, "h": self._HEIGHT, "fps": FPS}
        player = film_from(str(self._file), "--demuxer=rawvideo",
                           *(f"--demuxer-rawvideo-{key}={value}" for key, value in raw.items()))
        return lambda: 100 * player.watch(self.seconds).lost


class Save(Scene):
    """vim writes and syncs a small file at every fourth key."""

    unit, saves = "save_p95_ms", 20
    _KEY_INTERVAL_MS = 100

    def begin(self) -> Measure:
        text, times = self.directory / "text", scratch() / "times"
        shutil.copy("/usr/share/common-licenses/GPL-2", text)
        times.touch()
        save = (":let t = reltime() <Bar> silent write <Bar> "
                f"call writefile([reltimestr(reltime(t))], '{times}', 'a')<CR>")
        open_terminal(["vim", "--clean", "-n", "-c", f"nnoremap <silent> x {save}",
                       "-c", "nnoremap z l", str(text)], "60x16+500+60").find("vim")
        typist = keyboard(interval_ms=self._KEY_INTERVAL_MS)
        typist.wait_for(times.read_text, "the first save", within=120)

        def p95() -> float:
            before = len(_numbers(times))
            typist.wait_for(lambda: len(_numbers(times)) >= before + self.saves, "the saves", 600)
            return 1e3 * sorted(_numbers(times)[before:][:self.saves])[
                math.ceil(0.95 * self.saves) - 1]
        return p95


def _numbers(path: Path) -> list[float]:
    return [float(word) for word in path.read_text().split()]


class Nothing(Scene):
    """The user types, and leaves the disk alone. The figure is the disk's rate."""

    unit, seconds = "mib_per_s", 8

    def __init__(self, disk: Disk) -> None:
        super().__init__(disk)
        self._disk = disk

    def begin(self) -> Measure:
        open_terminal("cat", "60x16+500+60")
        keyboard(interval_ms=250)

        def rate() -> float:
            throughput = Throughput(self._disk)
            time.sleep(self.seconds)
            return throughput.mib_per_s()
        return rate


SCENES: dict[str, type[Scene]] = {
    "start": Start, "large start": LargeStart, "film": Film, "save": Save, "typing": Nothing}
