# SPDX-License-Identifier: GPL-2.0
"""Undoes what a scenario did, so that the next one can use the same boot."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

from .expect import wait_until

_undo = ExitStack()


def defer(action: Callable[[], object]) -> None:
    """Runs `action` after the scenario's processes are killed; the latest runs first."""
    _undo.callback(action)


class Cgroup:
    """Holds processes so that they can be killed together. It has no controller of its own."""

    ROOT = Path("/sys/fs/cgroup/harness")

    def __init__(self, name: str) -> None:
        self.path = self.ROOT / name

    def add(self, pid: int) -> None:
        self.path.mkdir(parents=True, exist_ok=True)
        (self.path / "cgroup.procs").write_text(str(pid))

    def pids(self) -> list[int]:
        members = self.path / "cgroup.procs"
        return list(map(int, members.read_text().split())) if members.exists() else []

    def cpu_seconds(self) -> float:
        return int((self.path / "cpu.stat").read_text().split()[1]) / 1e6

    def kill(self) -> None:
        if self.path.exists():
            (self.path / "cgroup.kill").write_text("1")
            events = self.path / "cgroup.events"
            wait_until(lambda: "populated 0" in events.read_text(), f"{self.path} to empty")

    def remove(self) -> None:
        if self.path.exists():
            self.kill()
            self.path.rmdir()


def use_controllers(*names: str) -> None:
    """Gives every Cgroup these controllers until the scenario ends."""
    for parent in (Cgroup.ROOT.parent, Cgroup.ROOT):
        switch = parent / "cgroup.subtree_control"
        switch.write_text(" ".join(f"+{name}" for name in names))
        defer(partial(switch.write_text, " ".join(f"-{name}" for name in names)))


SCENARIO = Cgroup("scenario")
DESKTOP = Cgroup("desktop")
SOUND = Cgroup("sound")


@contextmanager
def fresh_start() -> Iterator[None]:
    """Afterwards, kills the processes that were started meanwhile and runs what was deferred.

    Inside another, it leaves the outer one's deferred actions for later, but not its processes.
    """
    global _undo
    outer, _undo = _undo, ExitStack()
    try:
        with _undo:
            try:
                yield
            finally:
                SCENARIO.kill()
    finally:
        _undo = outer
