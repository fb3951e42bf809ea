# SPDX-License-Identifier: GPL-2.0
"""What HuC says of a task in /proc/PID/huc.

The line `class` can be a prediction, and `queue` is where the task really is. A task counts as
being in a class only if its queue agrees, or if it sleeps: it then stays in the queue where it
last ran until it wakes, unless HuC is switched off.
"""

import time

from .expect import POLL_SECONDS, Failure, Overdue
from .processes import Task

type Tasks = Task | list[Task]
type State = dict[str, str]

HUC_QUEUES = {"kthread", "input", "output", "light", "played", "probation"}
_QUEUES = {"KTHREAD": {"kthread"}, "OTHER": {"fair", "light", "ext"},
           "FIFO": {"rt"}, "RR": {"rt"}, "DEADLINE": {"dl"}}
# How long a sleeper is watched for a wake-up. The slowest animation draws five times a second.
_WATCH_SECONDS = 0.25


def huc(task: Task | int) -> State:
    """The `key: value` lines: class, queue, in, out, reason, source and others."""
    text = (Task(task) if isinstance(task, int) else task).read("huc")
    return {key: value.strip() for key, _, value in
            (line.partition(":") for line in text.splitlines())}


def huc_class(task: Task | int) -> str:
    return huc(task)["class"]


def _queue_agrees(state: State) -> bool:
    if state["reason"] == "off":
        return state["queue"] not in HUC_QUEUES
    if state["class"] in ("HUCIN", "HUCOUT"):
        return state["queue"] == state["level"]
    if state["class"] == "OTHER" and state["queue"] in ("played", "probation"):
        # It keeps its stock share there, or has a chance.
        return state["work"] != "busy"
    return state["queue"] in _QUEUES[state["class"]]


def _turns(task: Task) -> int:
    return int(task.read("schedstat").split()[2])


def _in_another_queue(doubtful: list[Task], name: str, watch: float) -> dict[Task, State]:
    """Those of the class `name` that run within `watch` seconds, and whose queue still differs."""
    deadline, turns = time.monotonic() + watch, {task: _turns(task) for task in doubtful}
    while True:
        found = {}
        for task, before in list(turns.items()):
            # Read first, so that the queue is at least as new as the wake-up.
            has_run = task.stat(3) == "R" or _turns(task) > before
            state = huc(task)
            if state["class"] != name or _queue_agrees(state):
                del turns[task]
            elif has_run or state["reason"] == "off":
                found[task] = state
        if found or not turns or time.monotonic() >= deadline:
            return found
        time.sleep(POLL_SECONDS)


def outside(tasks: Tasks, name: str, watch: float = _WATCH_SECONDS) -> dict[Task, State]:
    """Those of `tasks` that are not in the class `name`, by their class or by their queue."""
    states = {task: huc(task) for task in ([tasks] if isinstance(tasks, Task) else tasks)}
    return ({task: state for task, state in states.items() if state["class"] != name} or
            _in_another_queue([task for task, state in states.items()
                               if not _queue_agrees(state)], name, watch))


def expect_class(tasks: Tasks, name: str, within: float = 0) -> float:
    """Waits until all `tasks` are in the class `name`, and returns how long that took."""
    started = time.monotonic()
    while True:
        elapsed = time.monotonic() - started
        if not (others := outside(tasks, name)):
            return elapsed
        if elapsed >= within:
            raise Overdue(f"waited {within:g} s for class {name}: {others}")
        time.sleep(POLL_SECONDS)


def expect_stays(tasks: Tasks, name: str, seconds: float) -> None:
    """Fails if any of `tasks` is seen outside the class `name` during `seconds`."""
    started = time.monotonic()
    while (elapsed := time.monotonic() - started) < seconds:
        if others := outside(tasks, name):
            raise Failure(f"not {name} after {elapsed:.1f} s: {others}")
        time.sleep(max(0, started + elapsed + 4 * POLL_SECONDS - time.monotonic()))
