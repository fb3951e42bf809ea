# SPDX-License-Identifier: GPL-2.0
"""What HuC says of a task in /proc/PID/huc."""

import time

from .expect import POLL_SECONDS, Failure, wait_until
from .processes import Task

type Tasks = Task | list[Task]


def huc(task: Task | int) -> dict[str, str]:
    """The `key: value` lines: class, in, out, reason, source and others."""
    text = (Task(task) if isinstance(task, int) else task).read("huc")
    return {key: value.strip() for key, _, value in
            (line.partition(":") for line in text.splitlines())}


def huc_class(task: Task | int) -> str:
    return huc(task)["class"]


def _outside(tasks: Tasks, name: str) -> dict[Task, dict[str, str]]:
    states = {task: huc(task) for task in ([tasks] if isinstance(tasks, Task) else tasks)}
    return {task: state for task, state in states.items() if state["class"] != name}


def expect_class(tasks: Tasks, name: str, within: float = 0) -> float:
    """Waits until all `tasks` are in the class `name`, and returns how long that took."""
    started = time.monotonic()
    try:
        wait_until(lambda: not _outside(tasks, name), f"class {name}", within)
    except Failure as failure:
        raise Failure(f"{failure}: {_outside(tasks, name)}") from None
    return time.monotonic() - started


def expect_stays(tasks: Tasks, name: str, seconds: float) -> None:
    """Fails if any of `tasks` is seen outside the class `name` during `seconds`."""
    started = time.monotonic()
    while (elapsed := time.monotonic() - started) < seconds:
        if outside := _outside(tasks, name):
            raise Failure(f"not {name} after {elapsed:.1f} s: {outside}")
        time.sleep(4 * POLL_SECONDS)
