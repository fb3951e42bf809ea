# SPDX-License-Identifier: GPL-2.0
"""A film in an unmodified mpv."""

import os
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from .desktop import current_desktop, display_tasks
from .lifecycle import defer
from .processes import CpuMeter, Process, Task, start
from .windows import Window, place

FPS = 25
# Under icount, mpv and Xorg together need about 60% of a single vCPU for the first film. Two
# busy vCPUs run at half the speed each, and then the second needs as much of one of them.
LARGE, SMALL = "272x152", "176x100"
# About 40% of a single vCPU.
MEDIUM = "208x116"

MPV = ["mpv", "--no-config", "--no-terminal", "--loop-file=inf", "--load-scripts=no", "--osc=no",
       "--ytdl=no", "--load-stats-overlay=no", "--load-console=no", "--load-auto-profiles=no",
       "--load-select=no", "--load-positioning=no", "--load-commands=no"]
_FOR_FILMS = ["--no-audio", "--profile=sw-fast", "--framedrop=vo",
              f"--script={Path(__file__).with_name('frames.lua')}"]


class Viewing(NamedTuple):
    """The frames lost, and how all CPUs were divided; each from 0 to 1."""

    lost: float
    film: float
    x: float
    load: float

    def __str__(self) -> str:
        return (f"{self.lost:.1%} of frames lost; "
                f"CPU: film {self.film:.0%}, X {self.x:.0%}, load {self.load:.0%}")


class _Transient(Task):
    """A desktop's services and the kernel's workers leave when they are idle."""

    _seconds = 0.0

    @classmethod
    def of(cls, task: Task) -> Task:
        return cls(task.pid)

    def cpu_seconds(self) -> float:
        with suppress(OSError):
            self._seconds = super().cpu_seconds()
        return self._seconds


class Film(Task):
    """A running mpv."""

    def __init__(self, player: Process, counter: str) -> None:
        super().__init__(player.pid)
        self._counter = counter
        # The first second reads the disk and touches every page for the first time.
        player.wait_for(lambda: self.frames_shown() >= FPS, "the film to play", within=90)

    def frames_shown(self) -> int:
        return os.stat(self._counter).st_size

    def window(self) -> Window:
        return Window(self)

    def watch(self, seconds: float, load: list[Task] | None = None) -> Viewing:
        return self.watch_during(lambda: time.sleep(seconds), load)

    def watch_during(self, action: Callable[[], object], load: list[Task] | None = None) -> Viewing:
        """Frames lost are 1 - shown / due by the clock: a starved mpv counts no drops."""
        meter = CpuMeter(film=[self], x=map(_Transient.of, display_tasks()), load=load or [])
        started, before = time.monotonic(), self.frames_shown()
        action()
        shown, due = self.frames_shown() - before, int((time.monotonic() - started) * FPS)
        return Viewing(lost=max(0, 1 - shown / due), **meter.shares())


def _player(geometry: str, source: list[str], user: str | None = None) -> Film:
    fd, counter = tempfile.mkstemp(prefix="frames-", dir="/run")
    os.fchmod(fd, 0o666)
    os.close(fd)
    defer(lambda: os.unlink(counter))
    output = "wlshm" if current_desktop().has_native_clients else "x11"
    options = [f"--vo={output}", f"--geometry={geometry}",
               f"--script-opts=frames={counter},fps={FPS}"]
    user = user or current_desktop().user
    player = Film(start([*MPV, *_FOR_FILMS, *options, *source], user), counter)
    place(player, geometry)
    return player


def film_file(size: str | None = None) -> str:
    return f"/usr/local/share/huc/film-{size or (LARGE if os.cpu_count() == 1 else SMALL)}.mkv"


def film(size: str | None = None, position: str = "+40+60", user: str | None = None) -> Film:
    """Starts the film, in the size that suits the machine, and returns once it is playing."""
    return _player(position, [film_file(size)], user)


def film_from(path: str, *options: str) -> Film:
    """Plays another file of 25 frames a second, or with more of mpv's options."""
    return _player("+40+60", [*options, path])


def piped_film(decoder: str) -> tuple[Film, Task]:
    """Plays what the command `decoder` writes. Returns the player and the decoder."""
    pipe = f"/run/film-{time.monotonic()}"
    os.mkfifo(pipe)
    source = start(["sh", "-c", f"exec {decoder} > {pipe}"])
    return _player("+40+60", ["--cache=no", "--demuxer-readahead-secs=0", pipe]), source
