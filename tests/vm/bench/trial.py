# SPDX-License-Identifier: GPL-2.0
"""One run of one workload: its applications, the loads in turn, and the readings."""

import itertools
import json
import os
import time
from collections.abc import Iterator
from contextlib import suppress

from harness import Process, Task, defer, display_server, note, start, start_desktop
from harness.builds import endless_build
from harness.desktop import Desktop, window_manager
from harness.lifecycle import DESKTOP, Cgroup
from harness.processes import background_jobs
from harness.x_clients import SCREEN

from .arms import Arm, Role

# For a scheduler to see a change in the load, and a starved program to feel it.
SETTLING_SECONDS = 1.0
# Longer than this, and the groups' times are not of one moment.
READING_SECONDS = 0.2

_numbers = itertools.count()


def reading(condition: str, **values: float) -> None:
    for measure, value in values.items():
        note(json.dumps({"condition": condition, "measure": measure, "value": round(value, 3)}))


def _new_group() -> Cgroup:
    group = Cgroup(f"bench-{next(_numbers)}")
    defer(group.remove)
    return group


class Trial:
    """Each application has a control group, which only the focus booster gives a weight."""

    def __init__(self, arm: Arm, loads: list[str], seconds: int, keys: int, icount: bool) -> None:
        self.arm, self.seconds, self.icount, self._loads = arm, seconds, icount, loads
        self.keys = keys
        self.groups: dict[str, Cgroup] = {}
        self._foreground: list[Task] = []

    def start_desktop(self, awaits_window_manager: bool = False,
                      desktop: Desktop = SCREEN) -> None:
        """The window manager also wakes for keys and titles, but then nothing waits for it."""
        start_desktop(desktop)
        manager = window_manager()
        self.adopt("x", DESKTOP, [display_server(), manager], Role.SERVER)
        if not awaits_window_manager:
            self._foreground.remove(manager)

    def adopt(self, name: str, group: Cgroup, tasks: list[Task], role: Role,
              focused: bool = False) -> None:
        self.groups[name] = group
        self.arm.adopt(tasks, group, role, focused)
        if role != Role.LOAD:
            self._foreground += tasks

    def add(self, name: str, application: Task, role: Role, focused: bool = False) -> None:
        """Takes a running application in, with its children."""
        self.add_all(name, [application, *application.descendants()], role, focused)

    def add_all(self, name: str, tasks: list[Task], role: Role, focused: bool) -> None:
        group = _new_group()
        for task in tasks:
            group.add(task.pid)
        self.adopt(name, group, tasks, role, focused)

    def probe(self, command: str) -> Process:
        """Starts one of the programs of tools/workloads/lib/probe.h."""
        self.groups["probe"] = _new_group()
        probe = start(command, cgroup=self.groups["probe"])
        probe.wait_for(lambda: "ready" in probe.output(), "the probe's device", within=90)
        return probe

    def loads(self) -> Iterator[str]:
        """Puts on each load in turn, and yields its name once things have settled."""
        for load in self._loads:
            group = self.groups["load"] = _new_group()
            if load == "0":
                group.path.mkdir(parents=True)
            else:
                self._start_load(load, group)
            time.sleep(SETTLING_SECONDS)
            yield load
            self.arm.check()
            group.kill()

    def _start_load(self, load: str, group: Cgroup) -> None:
        if load == "compile":
            endless_build(group)
        else:
            background_jobs("spin", int(load), group)

    def waits(self) -> dict[int, tuple[int, int]]:
        """For each thread of the user's: nanoseconds spent waiting for a CPU, and times run."""
        waits = {}
        for thread in (thread for task in self._foreground for thread in task.threads()):
            with suppress(FileNotFoundError, ProcessLookupError):
                _, waited, runs = map(int, thread.read("schedstat").split())
                waits[thread.pid] = (waited, runs)
        return waits


class Span:
    """Measures the scheduler from its creation until end()."""

    def __init__(self, trial: Trial, load: str) -> None:
        self._trial, self._load = trial, load
        self._waits = trial.waits()
        self._used, self.started = self._usage()

    def _usage(self) -> tuple[dict[str, float], float]:
        """Each group's CPU time, and when that was. Reading it may wait behind a starved task."""
        while True:
            began = time.monotonic()
            used = {name: group.cpu_seconds() for name, group in self._trial.groups.items()}
            if (now := time.monotonic()) - began < READING_SECONDS:
                return used, now

    def end(self) -> dict[str, float]:
        """Gives the readings that every workload has. Returns each group's part of one CPU."""
        (used, self.ended), waits = self._usage(), self._trial.waits()
        parts = {name: (used[name] - before) / (self.ended - self.started)
                 for name, before in self._used.items()}
        both = waits.keys() & self._waits.keys()
        waited, runs = (sum(waits[tid][i] - self._waits[tid][i] for tid in both) for i in (0, 1))
        reading(self._load, dispatch_ms=waited / max(runs, 1) / 1e6)

        if self._load != "0":
            background = parts["load"] + parts.get("build", 0)
            left = (os.cpu_count() or 1) - (sum(parts.values()) - background)
            reading(self._load, background_percent=100 * background / left)
        return parts
