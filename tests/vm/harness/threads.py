# SPDX-License-Identifier: GPL-2.0
"""The threads of a process, and what /proc/PID/task/TID/huc says of each."""

from .expect import Failure, expect, wait_until
from .processes import Task
from .ratings import huc


def named(process: Task, name: str) -> list[Task]:
    threads = [thread for thread in process.threads() if thread.name == name]
    expect(threads, f"{process} has no thread called {name}")
    return threads


def expect_state(threads: Task | list[Task], name: str | None = None, **lines: str) -> None:
    """Checks the class `name` and these lines. Each thread has a second in which to show them."""
    wanted = {**lines, **({"class": name} if name else {})}
    for thread in [threads] if isinstance(threads, Task) else threads:
        try:
            wait_until(lambda: wanted.items() <= huc(thread).items(), str(wanted), within=1)
        except Failure as failure:
            raise Failure(f"{failure}: {thread} has {huc(thread)}") from None


def expect_bulk(threads: list[Task]) -> None:
    expect_state(threads, "OTHER", thread="bulk", level="other", reason="bulk")
