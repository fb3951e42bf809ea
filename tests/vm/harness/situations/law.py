# SPDX-License-Identifier: GPL-2.0
"""The law: nothing takes over 1.25 times as long as on stock Linux, or runs under 0.8 as fast."""

from enum import StrEnum
from typing import NamedTuple

from ..expect import expect
from ..host import note

MOST_TIME, LEAST_RATE = 1.25, 0.8
# What an application may take beyond its stock share, against the administrator's cpu.weight.
MOST_POINTS = 5


class Unit(StrEnum):
    """scripts/xtask/src/bench/harm.rs tells from a name's ending which way is better."""

    MS = "time_ms"
    FPS = "frames_per_s"
    TICKS = "ticks_per_s"
    STEPS = "steps_per_s"
    CPU = "cpu_percent"
    # Less is better, and the bound is MOST_POINTS.
    CPU_TAKEN = "cpu_taken_percent"
    # For these two, the law is about what is left.
    FRAMES_LOST = "frames_lost_percent"
    CPU_LOST = "cpu_lost_percent"


class Figure(NamedTuple):
    value: float
    unit: Unit

    def __str__(self) -> str:
        return f"{self.unit} {self.value:.2f}"

    def is_lawful(self, stock: "Figure") -> bool:
        match self.unit:
            case Unit.MS:
                return self.value <= MOST_TIME * stock.value
            case Unit.FPS | Unit.TICKS | Unit.STEPS | Unit.CPU:
                return self.value >= LEAST_RATE * stock.value
            case Unit.CPU_TAKEN:
                return self.value <= stock.value + MOST_POINTS
            case Unit.FRAMES_LOST | Unit.CPU_LOST:
                return 100 - self.value >= LEAST_RATE * (100 - stock.value)


def expect_lawful(ours: Figure, stock: Figure) -> None:
    note(f"{ours} with HuC, {stock.value:.2f} on stock")
    expect(ours.is_lawful(stock), "it is worse than on stock Linux")
