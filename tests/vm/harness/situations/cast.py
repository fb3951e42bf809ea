# SPDX-License-Identifier: GPL-2.0
"""The programs that several situations have, and how they are measured."""

import os
import tempfile
import time
from pathlib import Path

from ..desktop import display_server
from ..lifecycle import defer
from ..placing import cpus_used
from ..processes import Process, Task, fill_idle_time, start
from ..x_clients import Client
from .law import Figure, Unit

# Before a measurement. HuC judges a new thread within 1.5 s.
SETTLING_SECONDS = 2.0
# Longer than input counts for, and than a new client may pass as launched by it.
UNTOUCHED_SECONDS = 6.0
KEY_INTERVAL_MS = 125
PLAYER_INTERVAL_MS = 250
GAME = "320x200+600+400"
# What key-latency waits for an echo.
LOST_KEY_MS = 10_000.0
# The CPU time of a busy window's frame, where it is not to be all the X server's.
COSTLY_FRAME_MS = 20


def settle() -> None:
    time.sleep(SETTLING_SECONDS)


def hands_off() -> None:
    """Lets the input of an earlier situation lapse."""
    filler = fill_idle_time()
    time.sleep(UNTOUCHED_SECONDS)
    filler.kill()


def scratch() -> Path:
    """A directory that every user may use."""
    directory = tempfile.TemporaryDirectory(dir="/run")
    defer(directory.cleanup)
    os.chmod(directory.name, 0o777)
    return Path(directory.name)


def busy_window(frame_ms: float) -> Client:
    """It is tiny, draws without rest, and leaves the focus where it is."""
    return animation("48x16+900+700", frame_ms=frame_ms)


def animation(geometry: str, fps: int = 0, frame_ms: float = 10) -> Client:
    """It is silent, and leaves the focus where it is. With no `fps` it never rests."""
    return Client(f"animate --unmanaged --geometry {geometry} --fps {fps} --work {frame_ms}",
                  ready="frame")


def renderer(options: str, user: str | None = None) -> Client:
    return Client(f"renderer --geometry 320x180+600+60 {options}", user=user)


def probe(command: str) -> Process:
    process = start(command)
    process.wait_for(lambda: "ready" in process.output(), f"'{command}' to be ready", within=90)
    return process


def keyboard(window: str = "0", option: str = "", interval_ms: int = KEY_INTERVAL_MS) -> Process:
    """Types without end. It is slow to plug in, so start it before the load."""
    return probe(f"key-latency {window} 0 {interval_ms} {option}")


def played_game(workers: int = 0, interval_ms: int = KEY_INTERVAL_MS) -> Client:
    """It never rests, and gets a key after each interval."""
    keyboard(interval_ms=interval_ms)
    return Client(f"game {GAME} 0 {COSTLY_FRAME_MS} {workers}", ready="frame")


def printed(process: Process, *first_words: str) -> list[list[str]]:
    """The words of each whole line that begins with one of `first_words`."""
    lines = (line.split() for line in process.output().split("\n")[:-1])
    return [words for words in lines if words and words[0] in first_words]


def latencies(process: Process, seconds: float, since: float | None = None) -> list[float]:
    """Of all that is under way in the next `seconds`, and `since` then, however long it takes."""
    began = time.monotonic() if since is None else since
    time.sleep(seconds)
    return latencies_between(process, began, time.monotonic())


def latencies_between(process: Process, began: float, ended: float) -> list[float]:
    """Of all that was under way between the two times. Waits for the last response."""
    def answers() -> list[tuple[float, float]] | None:
        found = [(float(words[-1]), LOST_KEY_MS if words[0] == "lost" else float(words[1]))
                 for words in printed(process, "latency", "lost")]
        return found if found and found[-1][0] + found[-1][1] / 1e3 >= ended else None
    return [ms for given, ms in process.wait_for(answers, "the last response")
            if given + ms / 1e3 >= began and given < ended]


def rate_of(process: Process, word: str, seconds: float) -> float:
    """Of the lines that begin with `word`, and end with a time within the next `seconds`."""
    began = time.monotonic()
    time.sleep(seconds)
    times = (float(words[-1]) for words in printed(process, word))
    return sum(began <= at < began + seconds for at in times) / seconds


def frame_rate(client: Client, seconds: float) -> Figure:
    return Figure(rate_of(client.process, "frame", seconds), Unit.FPS)


def share_with_x(client: Task, seconds: float) -> Figure:
    """What a client and the server that draws for it get of one CPU."""
    return Figure(100 * cpus_used(seconds, both=[client, display_server()])["both"], Unit.CPU)
