# SPDX-License-Identifier: GPL-2.0
"""Where tasks run, how much, and the control groups that limit them."""

import os
import time
from collections.abc import Iterable
from pathlib import Path

from .expect import expect
from .lifecycle import defer
from .processes import CpuMeter, Task

CGROUPS = Path("/sys/fs/cgroup")


def pin(tasks: Iterable[Task], *cpus: int) -> None:
    for task in tasks:
        os.sched_setaffinity(task.pid, cpus)


def waited_seconds(task: Task) -> float:
    """For a CPU, since it started."""
    return int(task.read("schedstat").split()[1]) / 1e9


def cpu_of(task: Task) -> int:
    return int(task.stat(39))


def cpus_used(seconds: float, **groups: Iterable[Task]) -> dict[str, float]:
    """How many CPUs' worth of time each group gets in the next `seconds`."""
    meter = CpuMeter(**groups)
    time.sleep(seconds)
    online = os.sysconf("SC_NPROCESSORS_ONLN")
    return {name: share * online for name, share in meter.shares().items()}


def expect_near(what: str, value: float, wanted: float, margin: float) -> None:
    expect(abs(value - wanted) <= margin, f"{what} is {value:.3f}, not {wanted:g} ± {margin:g}")


class Group:
    """A control group with the cpu and cpuset controllers, removed with its processes."""

    def __init__(self, name: str) -> None:
        self.path = CGROUPS / name
        (self.path.parent / "cgroup.subtree_control").write_text("+cpu +cpuset")
        self.path.mkdir()
        defer(self._remove)

    def __getitem__(self, file: str) -> str:
        return (self.path / file).read_text()

    def __setitem__(self, file: str, value: object) -> None:
        (self.path / file).write_text(str(value))

    def add(self, tasks: Iterable[Task]) -> None:
        for task in tasks:
            self["cgroup.procs"] = task.pid

    def _remove(self) -> None:
        self["cgroup.kill"] = 1
        while "populated 1" in self["cgroup.events"]:
            time.sleep(0.05)
        self.path.rmdir()


def drop_controllers() -> None:
    """A Group leaves them on, and the cpu controller hides autogroups and nice values."""
    (CGROUPS / "cgroup.subtree_control").write_text("-cpu -cpuset")
