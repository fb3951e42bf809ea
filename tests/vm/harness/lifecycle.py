# SPDX-License-Identifier: GPL-2.0
"""Undoes what a scenario did, so that the next one can use the same boot."""

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from .expect import wait_until

_undo = ExitStack()


def defer(action: Callable[[], object]) -> None:
    """Runs `action` after the scenario's processes are killed; the latest runs first."""
    _undo.callback(action)


class Cgroup:
    """Holds processes so that they can be killed together. It has no controller of its own."""

    def __init__(self, name: str) -> None:
        self.path = Path("/sys/fs/cgroup/harness", name)

    def join(self) -> None:
        (self.path / "cgroup.procs").write_text("0")

    def kill(self) -> None:
        if self.path.exists():
            (self.path / "cgroup.kill").write_text("1")
            events = self.path / "cgroup.events"
            wait_until(lambda: "populated 0" in events.read_text(), f"{self.path} to empty")


SCENARIO = Cgroup("scenario")
DESKTOP = Cgroup("desktop")


def clean_up() -> None:
    with _undo:
        SCENARIO.kill()
