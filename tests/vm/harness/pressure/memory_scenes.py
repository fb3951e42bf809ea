# SPDX-License-Identifier: GPL-2.0
"""What the user does beside a build that overflows the memory. Each needs an X desktop."""

import math
import re
import signal
import time
from collections.abc import Callable
from pathlib import Path

from ..host import allow_kernel_error
from ..player import SMALL, film
from ..processes import Process
from ..situations.cast import LOST_KEY_MS, keyboard, latencies, printed, rate_of
from ..x_clients import Client
from .devices import leave_memory, new_disk, swap_on_zram
from .floods import build

MEMORY_MIB = 512
SWAPS = ("disk", "zram", "none")
_COMPILERS = 12
# For the build to fill the memory, and for reclaim to go round.
_RISING_SECONDS = 12

# Takes whether there is a build, and returns its figures.
type Scene = Callable[[bool], dict[str, float]]


def small_machine(swap: str, mib: int = MEMORY_MIB) -> None:
    allow_kernel_error("Out of memory: Killed process")
    if swap == "disk":
        with new_disk("SATA SSD", 2 * mib, filesystem=None) as disk:
            disk.swap_on()
    elif swap == "zram":
        swap_on_zram(2 * mib)
    leave_memory(mib)


def oom_kills() -> int:
    return int(re.findall(r"^oom_kill (\d+)", Path("/proc/vmstat").read_text(), re.M)[0])


def _large_build() -> Process:
    job = build(_COMPILERS, 3 * MEMORY_MIB // 2 // _COMPILERS)
    time.sleep(_RISING_SECONDS)
    return job


def _application(mib: int) -> Client:
    """Each key has it go over all its memory."""
    window = Client(f"key-echo 200x120+500+60 1 {mib}")
    window.focus()
    return window


def _rate(job: Process | None, began: float) -> dict[str, float]:
    if not job:
        return {}
    swept = sum(float(words[-1]) >= began for words in printed(job, "swept"))
    return {"build_mib_per_s": swept / (time.monotonic() - began)}


def typing(is_loaded: bool) -> dict[str, float]:
    window = _application(40)
    keys = keyboard(window.id)
    job = _large_build() if is_loaded else None
    began = time.monotonic()
    times = sorted(latencies(keys, 15))
    return {"key_p99_ms": times[math.ceil(0.99 * len(times)) - 1], **_rate(job, began)}


def watching(is_loaded: bool) -> dict[str, float]:
    player = film(SMALL)
    job = _large_build() if is_loaded else None
    began = time.monotonic()
    return {"frames_lost_percent": 100 * player.watch(10).lost, **_rate(job, began)}


def returning(is_loaded: bool) -> dict[str, float]:
    """The window has been left for half a minute. HuC would remember it for five."""
    window = _application(40)
    keys = keyboard(window.id)
    latencies(keys, 2)
    keys.kill(signal.SIGSTOP)
    job = _large_build() if is_loaded else None
    figures = {"build_mib_per_s": rate_of(job, "swept", 18)} if job else {}
    time.sleep(0.5)
    before = len(printed(keys, "latency", "lost"))
    resumed = time.monotonic()
    keys.kill(signal.SIGCONT)

    def first() -> list[str] | None:
        answers = printed(keys, "latency", "lost")[before:]
        return next((words for words in answers if float(words[-1]) >= resumed), None)
    word, ms, *_ = keys.wait_for(first, "the first frame", within=60)
    return {"first_frame_ms": LOST_KEY_MS if word == "lost" else float(ms), **figures}


def running_out(is_loaded: bool) -> dict[str, float]:
    """The application is the largest process by far."""
    window = _application(MEMORY_MIB // 4)
    keys = keyboard(window.id)
    latencies(keys, 2)
    before, began = oom_kills(), time.monotonic()
    if is_loaded:
        _large_build()
    time.sleep(3)
    if not window.process.is_alive():
        return {"application_killed": 1, "kills": oom_kills() - before}
    return {"application_killed": 0, "kills": oom_kills() - before,
            "slowest_key_ms": max(latencies(keys, 0.5, since=began))}


SCENES: dict[str, Scene] = {
    "typing": typing, "film": watching, "return": returning, "out of memory": running_out}
