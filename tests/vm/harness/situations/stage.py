# SPDX-License-Identifier: GPL-2.0
"""Runs a situation with HuC, or on stock Linux: the same boot with kernel.huc=0."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from .. import processes, sysctls
from ..expect import expect
from ..host import note
from ..lifecycle import defer, fresh_start
from ..placing import drop_controllers
from ..processes import Task
from .law import Figure, expect_lawful

_THREADS_EXPLAINED = 4


class Scene(NamedTuple):
    """A situation that has been measured, and is still running."""

    figure: Figure
    # What the user cares about, and what competes with it.
    subject: Task
    rival: Task


# Takes the seconds for which to measure.
type Situation = Callable[[float], Scene]


def set_the_stage(huc: bool) -> None:
    """As on a desktop, each program that starts from now on has an autogroup of its own."""
    sysctls.set_huc(huc)
    sysctls.sysctl("kernel.sched_autogroup_enabled", 1)
    drop_controllers()
    before, processes.own_sessions = processes.own_sessions, True
    defer(lambda: setattr(processes, "own_sessions", before))


def play(situation: Situation, seconds: float, huc: bool = True) -> Scene:
    """Leaves the scene running, to be looked into."""
    set_the_stage(huc)
    scene = situation(seconds)
    if huc and not sysctls.held_off:
        status = Path("/proc/huc").read_text()
        expect("state: on\n" in status, f"HuC has switched itself off:\n{status}")
    return scene


def measure(situation: Situation, seconds: float, huc: bool) -> Figure:
    """Clears the scene away afterwards, with every other process of the scenario."""
    with fresh_start():
        return play(situation, seconds, huc).figure


def explain(scene: Scene) -> None:
    """Notes what HuC makes of the first threads on both sides."""
    for task in dict.fromkeys((scene.subject, scene.rival)):
        with suppress(FileNotFoundError, ProcessLookupError):
            for thread in task.threads()[:_THREADS_EXPLAINED]:
                note(f"{thread}: " + ", ".join(thread.read("huc").splitlines()))


def no_worse_than_stock(situation: Situation, seconds: float = 3) -> Scene:
    """Fails unless the situation keeps the law. Leaves HuC's scene running."""
    stock = measure(situation, seconds, huc=False)
    scene = play(situation, seconds)
    if not scene.figure.is_lawful(stock):
        explain(scene)
    expect_lawful(scene.figure, stock)
    return scene
