# SPDX-License-Identifier: GPL-2.0
"""Switching HuC off and on, and losing the reporter."""

import signal
from contextlib import suppress

from harness import (Task, all_tasks, display_server, expect, expect_class, expect_stays, film, huc,
                     open_terminal, press, scenario, set_huc, start_desktop, stop_desktop,
                     stressors, wait_until)
from harness.ratings import HUC_QUEUES

KTHREADD = Task(2)


def tasks_with(key: str, values: set[str]) -> dict[Task, str]:
    found = {}
    for task in all_tasks():
        with suppress(FileNotFoundError, ProcessLookupError):
            found[task] = huc(task)[key]
    return {task: value for task, value in found.items() if value in values}


def promoted() -> dict[Task, str]:
    """Every task in one of HuC's three classes, or that would wake up in one."""
    return tasks_with("class", {"KTHREAD", "HUCIN", "HUCOUT"})


def queued() -> dict[Task, str]:
    """Every task in one of HuC's queues, or that last ran in one."""
    return tasks_with("queue", HUC_QUEUES)


def busy_desktop() -> list[Task]:
    """A film that is watched, a terminal that is typed in, and load."""
    player = film()
    terminal = open_terminal(geometry="60x20+500+300")
    stressors(2)
    press("a")
    expect_class(terminal, "HUCIN", within=3)
    expect_class(player, "HUCOUT", within=5)
    return [player, terminal]


@scenario(desktop=True)
def switching_off_returns_every_task_to_other() -> None:
    programs = busy_desktop()
    expect_class(KTHREADD, "KTHREAD")
    expect({"kthread", "input"} <= {*(before := queued()).values()}, f"too few queues: {before}")

    set_huc(False)
    # Sleepers too: with HuC off, a wake-up would not take them out.
    expect(not (left := queued()), f"still in HuC's queues: {left}")
    expect(not promoted(), f"still promoted: {promoted()}")
    press("a")
    expect_stays([*programs, display_server(), KTHREADD], "OTHER", seconds=2)


@scenario(desktop=True)
def killing_x_returns_every_process_to_other() -> None:
    # Stopped programs outlive their server, so that their ratings must be withdrawn.
    programs = busy_desktop()
    for program in programs:
        program.kill(signal.SIGSTOP)

    display_server().kill()
    wait_until(lambda: set(promoted().values()) == {"KTHREAD"}, "all ratings to go", within=15)
    expect_class(programs, "OTHER")


@scenario(desktop=True)
def switching_on_after_x_has_started() -> None:
    stop_desktop()
    set_huc(False)
    start_desktop()
    player = film()
    expect_stays(player, "OTHER", seconds=1.5)

    set_huc(True)
    expect_class(player, "HUCOUT", within=3)
