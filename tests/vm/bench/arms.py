# SPDX-License-Identifier: GPL-2.0
"""The schedulers that are compared, each with its best ordinary set-up."""

import functools
import os
from enum import IntEnum
from pathlib import Path

from harness import Process, Task, expect, processes, run, set_huc, start, sysctl
from harness.lifecycle import Cgroup


class Role(IntEnum):
    """What an application is to the user. The value is its rank under SCHED_RR."""

    LOAD = 0
    # Always runnable, or soon over, so it goes last among the user's own.
    BUSY = 1
    WATCHED = 2
    TYPED_INTO = 3
    SERVER = 4


class Arm:
    """Plain EEVDF, on which the others build."""

    name = "eevdf"

    def prepare(self) -> None:
        """Comes before each run."""
        set_huc(False)
        sysctl("kernel.sched_autogroup_enabled", 0)

    def adopt(self, tasks: list[Task], group: Cgroup, role: Role, focused: bool) -> None:
        """Sets one application up."""

    def check(self) -> None:
        """Follows each measurement, and fails if the scheduler has not lasted through it."""


class Unpatched(Arm):
    name = "unpatched"

    def prepare(self) -> None:
        expect(not Path("/proc/sys/kernel/huc").exists(), "this kernel has HuC")
        sysctl("kernel.sched_autogroup_enabled", 0)


class Huc(Arm):
    name = "huc"

    def prepare(self) -> None:
        super().prepare()
        set_huc(True)

    def check(self) -> None:
        expect("state: on\n" in Path("/proc/huc").read_text(), "HuC has switched itself off")


class Autogroup(Arm):
    name = "autogroup"

    def prepare(self) -> None:
        super().prepare()
        sysctl("kernel.sched_autogroup_enabled", 1)
        processes.own_sessions = True


class FocusBooster(Arm):
    name = "focus"

    def prepare(self) -> None:
        super().prepare()
        Cgroup.ROOT.mkdir(exist_ok=True)
        for parent in (Cgroup.ROOT.parent, Cgroup.ROOT):
            (parent / "cgroup.subtree_control").write_text("+cpu")

    def adopt(self, tasks: list[Task], group: Cgroup, role: Role, focused: bool) -> None:
        (group.path / "cpu.weight").write_text("300" if focused else "100")


class RoundRobin(Arm):
    name = "rr"

    def adopt(self, tasks: list[Task], group: Cgroup, role: Role, focused: bool) -> None:
        for thread in (thread for task in tasks for thread in task.threads()):
            # A thread that has made itself real-time knows best.
            if role != Role.LOAD and os.sched_getscheduler(thread.pid) == os.SCHED_OTHER:
                os.sched_setscheduler(thread.pid, os.SCHED_RR, os.sched_param(role))


class SchedExt(Arm):
    _SYSFS = Path("/sys/kernel/sched_ext")

    def __init__(self, name: str, command: str) -> None:
        self.name, self._command = name, command
        self._loader: Process | None = None

    def _read(self, file: str) -> str:
        return (self._SYSFS / file).read_text().strip()

    def prepare(self) -> None:
        super().prepare()
        if not self._loader:
            # At its usual nice 19 they starve it under load, and their watchdog then unloads them.
            os.setpriority(os.PRIO_PROCESS, int(run("pgrep -x khugepaged")), 0)
            self._loader = start(self._command, cgroup=Cgroup("scheduler"))
            self._loader.wait_for(lambda: self._read("state") == "enabled", self.name, within=600)

    def check(self) -> None:
        # These loaders start again after some errors, which the count would show.
        loaded = (self._read("state"), self._read("enable_seq")) == ("enabled", "1")
        expect(loaded and self._read("root/ops").startswith(self.name),
               f"{self.name} did not stay loaded:\n{self._loader and self._loader.output()}")


@functools.cache
def arm_named(name: str) -> Arm:
    arms = (Arm(), Unpatched(), Huc(), Autogroup(), FocusBooster(), RoundRobin(),
            SchedExt("lavd", "scx_lavd --performance --log-level warn"),
            SchedExt("bpfland", "scx_bpfland"), SchedExt("cake", "scx_cake"))
    return next(arm for arm in arms if arm.name == name)
