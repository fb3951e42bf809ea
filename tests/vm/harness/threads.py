# SPDX-License-Identifier: GPL-2.0
"""The threads of a process, and what /proc/PID/task/TID/huc says of each."""

from .expect import Overdue, expect, wait_until
from .processes import Task
from .ratings import huc, outside


def named(process: Task, name: str) -> list[Task]:
    threads = [thread for thread in process.threads() if thread.name == name]
    expect(threads, f"{process} has no thread called {name}")
    return threads


def expect_state(threads: Task | list[Task], name: str | None = None, **lines: str) -> None:
    """Checks the class `name` and these lines. Each thread has a second in which to show them."""
    wanted = {**lines, **({"class": name} if name else {})}
    for thread in [threads] if isinstance(threads, Task) else threads:
        def shows_them() -> bool:
            state = huc(thread)
            return wanted.items() <= state.items() and not outside(thread, state["class"])
        try:
            wait_until(shows_them, str(wanted), within=1)
        except Overdue as failure:
            raise Overdue(f"{failure}: {thread} has {huc(thread)}") from None


def expect_bulk(threads: list[Task]) -> None:
    expect_state(threads, "OTHER", thread="bulk", level="other", reason="bulk")
