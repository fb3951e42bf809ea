# SPDX-License-Identifier: GPL-2.0
"""What every display reporter must say of a frame's area and of hovering."""

import time
from collections import defaultdict
from collections.abc import Callable

from .expect import expect, wait_until
from .hardware import move_pointer
from .host import note
from .processes import Task, stressors
from .rated import table

# HUC_AREA_WATCHED and HUC_INPUT_MAX.
WATCHED = 8000
NEWEST = 5


def reported(task: Task) -> dict[str, int]:
    """Its row of debugfs `reports`, or zeros."""
    return next((row for row in table("reports") if row["pid"] == task.pid), defaultdict(int))


def expect_areas(wanted: dict[Task, int | range], seconds: float = 2) -> None:
    """Each must keep its area for `seconds`, once that of its new window has been forgotten."""
    def wrong() -> dict[Task, int]:
        areas = {row["pid"]: row["area"] for row in table("reports")}
        return {task: areas.get(task.pid, 0) for task, area in wanted.items()
                if areas.get(task.pid) not in (area if isinstance(area, range) else [area])}

    started = right_since = time.monotonic()
    while (others := wrong()) or time.monotonic() - right_since < seconds:
        if others:
            right_since = time.monotonic()
            expect(right_since - started < 6, f"wrong areas: {others}")
        time.sleep(0.1)
    note(", ".join(f"{task}: {reported(task)['area']}" for task in wanted))


def _hover(task: Task, x: int, seconds: float) -> list[int]:
    """Moves the pointer ten times a second, and returns the task's C_tin after each move."""
    inputs: list[int] = []
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        move_pointer(x + 50 + len(inputs) % 2 * 40, 200)
        time.sleep(0.1)
        inputs.append(reported(task)["input"])
    return inputs


def expect_hovering_counts_only_if_answered(sketch: Callable[[str, str], Task]) -> None:
    """`sketch` starts the program of that name, from a geometry and its other arguments."""
    # The last has the keyboard, which must make no difference.
    brush, clock, spinner = (sketch(f"200x200+{x}+100", f"corners {fps}")
                             for x, fps in ((50, 0), (550, 1), (300, 25)))
    time.sleep(3)
    for animation, x in ((spinner, 300), (clock, 550)):
        expect(not any(_hover(animation, x, 2.5)), f"hovering was input to {animation}")

    stressors(1)
    inputs = _hover(brush, 50, 3)
    note(f"C_tin while it answers: {inputs}")
    expect(set(inputs[3:]) == {NEWEST}, "hovering was not input throughout")
    time.sleep(0.7)
    expect(_hover(brush, 50, 1.5)[-1] == NEWEST, "a pause made its answers an animation")
    wait_until(lambda: reported(brush)["input"] < NEWEST, "the input to end", within=3)
