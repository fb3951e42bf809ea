# SPDX-License-Identifier: GPL-2.0
"""What each thread is waiting for, for the report of a time-out."""

import time
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from .processes import Task, all_tasks
from .ratings import huc

# A thread that is runnable and gets no CPU in this time may have stalled.
_SECONDS = 1
_PIDS_IN_A_LINE = 4


def _nanoseconds_run(task: Task) -> int:
    return int(task.read("schedstat").split()[0])


def _describe(task: Task, ran_before: int) -> str | None:
    state, has_run = task.stat(3), _nanoseconds_run(task) > ran_before
    if task.is_kernel_thread and state in "SI":
        return None
    place = "runnable" if state == "R" else f"{state} in {task.read('wchan')}"
    return f"{place}, queue {huc(task).get('queue')}, {'has run' if has_run else 'has not run'}"


def what_threads_wait_for() -> str:
    """A line for each thread but the kernel's idle ones. Threads that are alike share one."""
    before = {}
    for task in all_tasks():
        with suppress(OSError):
            before[task] = _nanoseconds_run(task)
    time.sleep(_SECONDS)
    alike = defaultdict(list)
    for task, ran in before.items():
        with suppress(OSError):
            if description := _describe(task, ran):
                alike[task.name, description].append(str(task.pid))
    lines = [f"The guest's threads, and whether each has run in the last {_SECONDS} s:"]
    for (name, description), pids in alike.items():
        more = f" and {len(pids) - _PIDS_IN_A_LINE} more" if len(pids) > _PIDS_IN_A_LINE else ""
        escaped = repr(name)[1:-1]
        lines.append(f"  {escaped}[{' '.join(pids[:_PIDS_IN_A_LINE])}{more}]: {description}")
    return "\n".join([*lines, "HuC: " + "; ".join(Path("/proc/huc").read_text().splitlines())])
