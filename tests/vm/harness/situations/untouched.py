# SPDX-License-Identifier: GPL-2.0
"""A window that gets no input draws all it can, beside what the user is waiting for."""

import functools
import time
from collections.abc import Iterator
from contextlib import contextmanager

from ..builds import endless_build
from ..doom import doom
from ..hardware import SCREEN, press
from ..lifecycle import Cgroup, defer
from ..placing import Group, cpus_used
from ..player import MPV, SMALL, film_file
from ..processes import Process, Task, run, start
from ..windows import open_terminal
from ..x_clients import Client
from .cast import (GAME, UNTOUCHED_SECONDS, animation, frame_rate, hands_off, probe, scratch,
                   settle)
from .law import Figure, Unit
from .stage import Scene, Situation

_JUST_WATCHED = "115x115+600+60"
_STEP_MS = 50


class _TypedJob:
    """A terminal in which Enter starts a job that prints nothing."""

    def __init__(self, steps: int) -> None:
        self._log = scratch() / "log"
        self._log.touch()
        script = (f"read -r _; job 0 1 > {self._log}; "
                  f"read -r _; job {_STEP_MS} {steps} > {self._log}; read -r _")
        self.terminal = open_terminal(["sh", "-c", script], "40x8+40+60")
        # The first key reads the disk, and has X load the keyboard's map.
        press("ret")
        self.terminal.wait_for(self.steps, "the first key")
        self._log.write_text("")

    def steps(self) -> list[float]:
        """When each was finished."""
        return [float(line.split()[1]) for line in self._log.read_text().split("\n")[:-1]]

    def start_beside(self, geometry: str) -> Client:
        window = animation(geometry)
        settle()
        press("ret")
        return window


def typed_job_of_6_seconds(_seconds: float) -> Scene:
    steps = 6000 // _STEP_MS
    job = _TypedJob(steps)
    window, began = job.start_beside(_JUST_WATCHED), time.monotonic()

    def is_done() -> bool:
        # The harness is real-time, so whatever it spends on looking is lost to the job.
        time.sleep(0.5)
        return len(job.steps()) == steps
    job.terminal.wait_for(is_done, "the job", within=70)
    return Scene(Figure(1e3 * (job.steps()[-1] - began), Unit.MS), job.terminal, window)


def typed_job_long_after_the_key(seconds: float) -> Scene:
    job = _TypedJob(steps=0)
    window = job.start_beside(GAME)
    time.sleep(UNTOUCHED_SECONDS)
    before = len(job.steps())
    time.sleep(seconds)
    rate = (len(job.steps()) - before) / seconds
    return Scene(Figure(rate, Unit.STEPS), job.terminal.find("job"), window)


def brush_outline(seconds: float) -> Scene:
    """It takes 40 ms to follow the pointer, with no button down. The animation needs 70%."""
    hands_off()
    brush = Client("brush 300x200+40+60 40")
    defer(lambda: run(f"xdotool mousemove {SCREEN[0] // 2} {SCREEN[1] // 2}"))
    window = animation(GAME, fps=25, frame_ms=27)
    probe("hover 100 180")
    settle()
    return Scene(frame_rate(brush, seconds), brush, window)


def small_window_beside_a_large_one(seconds: float) -> Scene:
    """Both are watched, and neither rests."""
    hands_off()
    small, large = animation(_JUST_WATCHED), animation("560x400+9+300")
    settle()
    return Scene(frame_rate(small, seconds), small, large)


def _cgroup(name: str) -> Cgroup:
    """It has no controller, and only counts CPU time."""
    group = Cgroup(name)
    defer(group.remove)
    return group


def _transcoder(group: Cgroup, nice: int = 0) -> Process:
    ffmpeg = start(f"nice -n {nice} ffmpeg -nostdin -v error -progress - -stream_loop -1 "
                   f"-i {film_file()} -c:v mpeg4 -f null /dev/null", cgroup=group)
    ffmpeg.wait_for(lambda: "frame=" in ffmpeg.output(), "ffmpeg to start", within=90)
    return ffmpeg


@contextmanager
def _frozen(group: Cgroup) -> Iterator[None]:
    """Programs take long to start under load, and only what comes afterwards is measured."""
    (group.path / "cgroup.freeze").write_text("1")
    yield
    (group.path / "cgroup.freeze").write_text("0")


def _doom_beside(load: Cgroup) -> Task:
    with _frozen(load):
        game = doom()
    return game


def build_and_ffmpeg_beside_doom(seconds: float) -> Scene:
    """The figure is the share of whichever of the two gets less."""
    groups = _cgroup("ffmpeg"), _cgroup("build")
    ffmpeg = _transcoder(groups[0])
    with _frozen(groups[0]):
        endless_build(groups[1])
        game = _doom_beside(groups[1])
    time.sleep(UNTOUCHED_SECONDS)
    before = [group.cpu_seconds() for group in groups]
    time.sleep(seconds)
    least = min(group.cpu_seconds() - used for group, used in zip(groups, before))
    return Scene(Figure(100 * least / seconds, Unit.CPU), ffmpeg, game)


def urgent_ffmpeg_beside_doom(seconds: float) -> Scene:
    """It runs at nice -20, which counts only within one group."""
    load = _cgroup("ffmpeg")
    ffmpeg = _transcoder(load, nice=-20)
    game = _doom_beside(load)
    Group("both").add([ffmpeg, game])
    time.sleep(UNTOUCHED_SECONDS)
    return Scene(Figure(100 * cpus_used(seconds, it=[ffmpeg])["it"], Unit.CPU), ffmpeg, game)


def _play_until_first_frame() -> Process:
    player = start([*MPV, "--terminal", "--quiet", "--term-playing-msg=first frame", "--no-audio",
                    "--profile=sw-fast", "--vo=x11", "--geometry=+9+9", film_file(SMALL)])
    player.wait_for(lambda: "first frame" in player.output(), "the first frame", within=240)
    return player


@functools.cache
def _read_mpv_from_disk() -> None:
    _play_until_first_frame().kill()


def mpv_started_beside_doom(_seconds: float) -> Scene:
    """A script starts it, beside a build too. The figure is the time to its first frame."""
    _read_mpv_from_disk()
    load = _cgroup("build")
    endless_build(load)
    game = _doom_beside(load)
    time.sleep(UNTOUCHED_SECONDS)
    began, player = time.monotonic(), _play_until_first_frame()
    return Scene(Figure(1e3 * (time.monotonic() - began), Unit.MS), player, game)


ROWS: dict[str, Situation] = {
    "typed job of 6 s": typed_job_of_6_seconds,
    "typed job long after the key": typed_job_long_after_the_key,
    "brush outline": brush_outline,
    "small window beside a large one": small_window_beside_a_large_one,
    "make and ffmpeg beside Doom": build_and_ffmpeg_beside_doom,
    "ffmpeg at nice -20 beside Doom": urgent_ffmpeg_beside_doom,
    "mpv started beside Doom": mpv_started_beside_doom,
}
