# SPDX-License-Identifier: GPL-2.0
"""Rated processes without a desktop, and HuC's files in debugfs."""

import signal
import time
from collections.abc import Iterable
from pathlib import Path

from .processes import Process, Task, start, stressors
from .reports import INPUT_MAX, OUTPUT_SCREEN

DEBUGFS = Path("/sys/kernel/debug/huc")


def rate(tasks: Iterable[Task], name: str = "HUCIN", user: str | None = None) -> Process:
    """Starts a reporter that keeps `tasks` in the class `name`, and returns once it has begun.

    That of a `user` is handed an input device, as a display server is."""
    ratings = {"HUCIN": (INPUT_MAX, 0), "HUCOUT": (0, OUTPUT_SCREEN)}[name]
    command = ["rate", *map(str, ratings), *(str(task.pid) for task in tasks)]
    if user:
        seat = 'exec setpriv --reuid "$0" --regid "$0" --clear-groups "$@" < /dev/input/event0'
        command = ["sh", "-c", seat, user, *command]
    reporter = start(command)
    reporter.wait_for(lambda: "reported" in reporter.output(), "the first reports")
    return reporter


def hogs(count: int, name: str = "HUCIN") -> list[Task]:
    """Busy loops in the class `name`."""
    loops = stressors(count)
    rate(loops, name)
    return loops


def rated_run(command: str, name: str = "HUCIN") -> Process:
    """Starts a shell command that is rated from its first instruction on."""
    process = start(["sh", "-c", f"kill -STOP $$; {command}"])
    resume_rated(process, name)
    return process


def resume_rated(process: Process, name: str = "HUCIN") -> None:
    """Waits for `process` to stop itself, rates it, and lets it go on."""
    process.wait_for(lambda: process.stat(3) == "T", f"{process} to stop")
    rate([process], name)
    process.kill(signal.SIGCONT)


def counters() -> dict[str, str]:
    lines = (DEBUGFS / "counters").read_text().splitlines()
    return {key: value for key, _, value in (line.partition(": ") for line in lines)}


def events() -> dict[str, int]:
    lines = (DEBUGFS / "events").read_text().splitlines()
    return {key: int(value) for key, _, value in (line.partition(": ") for line in lines)}


def table(name: str, after: float = 0) -> list[dict[str, int]]:
    """The rows of `cpus`, `edges` or `reports`, as they are on waking `after` seconds."""
    with open(DEBUGFS / name, "rb", buffering=0) as file:
        time.sleep(after)
        text = file.readall()
    header, *rows = (line.split() for line in text.decode().splitlines())
    return [dict(zip(header, map(int, row))) for row in rows]
