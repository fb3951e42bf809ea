# SPDX-License-Identifier: GPL-2.0
"""The paper's §3: do CPU use, quanta or voluntary switches tell the user's programs apart?"""

import bisect
import re
import time
from collections.abc import Callable, Iterator

from harness import Task, film, huc, start, stressors
from harness.doom import doom
from harness.builds import make
from harness.lifecycle import SCENARIO
from harness.tracing import trace

from .comparisons import KEY_INTERVAL_MS, editor
from .trial import Trial, reading

EVENTS = ("sched/sched_switch", "sched/sched_process_fork", "huc/huc_level")
BOUNDS_US = (10, 30, 100, 300, 1000, 3000, 10_000, 30_000, 100_000, 300_000, 1_000_000)

_EVENT = re.compile(
    r" ([\d.]+): (?:"
    r"sched_switch: .*prev_pid=(\d+) .*prev_state=(\S+) .*next_pid=(\d+)|"
    r"sched_process_fork: .* pid=(\d+) .*child_pid=(\d+)|"
    r"huc_level: tid=(\d+) \S+ to=(\w+))")


def _quanta(text: str, promoted: dict[int, bool]) -> Iterator[tuple[float, bool, bool]]:
    """For the threads in `promoted` and their children: how long each kept the CPU, whether it
    then slept, and whether it ran in HuC's class."""
    since: dict[int, float] = {}
    for at, previous, state, following, parent, child, moved, level in _EVENT.findall(text):
        if parent and int(parent) in promoted:
            promoted[int(child)] = False
        elif moved and int(moved) in promoted:
            promoted[int(moved)] = level != "other"
        elif previous:
            if started := since.pop(int(previous), None):
                yield float(at) - started, not state.startswith("R"), promoted[int(previous)]
            if int(following) in promoted:
                since[int(following)] = float(at)


def _study(name: str, program: Task, seconds: int) -> None:
    with trace(*EVENTS) as recording:
        threads = [thread for task in (program, *program.descendants())
                   for thread in task.threads()]
        promoted = {thread.pid: huc(thread)["level"] != "other" for thread in threads}
        time.sleep(seconds)
    quanta = list(_quanta(recording.text, promoted))
    lengths = sorted(length for length, _, _ in quanta)
    reading(name, cpu_percent=100 * sum(lengths) / recording.seconds,
            median_quantum_ms=1e3 * lengths[len(lengths) // 2],
            voluntary_percent=100 * sum(slept for _, slept, _ in quanta) / len(quanta),
            promoted_percent=100 * sum(time for time, _, up in quanta if up) / sum(lengths))
    reading(name, **{f"quanta_percent_within_us_{bound}":
                     100 * bisect.bisect(lengths, bound / 1e6) / len(lengths)
                     for bound in BOUNDS_US})


def _with_keys(program: Task) -> Task:
    keys = start(f"key-latency 0 0 {KEY_INTERVAL_MS}")
    keys.wait_for(lambda: "ready" in keys.output(), "the keyboard", within=90)
    return program


_PROGRAMS: dict[str, Callable[[], Task]] = {
    "editor": lambda: _with_keys(editor()),
    "film": film,
    "game": lambda: _with_keys(doom()),
    "compile": lambda: start(["sh", "-c", f"while {make('-s')}; do :; done"]),
    "stressor": lambda: stressors(1)[0],
}


def traits(trial: Trial) -> None:
    trial.start_desktop()
    for name, begin in _PROGRAMS.items():
        program = begin()
        time.sleep(2)
        _study(name, program, trial.seconds)
        SCENARIO.kill()
