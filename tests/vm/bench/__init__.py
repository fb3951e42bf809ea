# SPDX-License-Identifier: GPL-2.0
"""The guest's side of `cargo xtask bench`. See Documentation/benchmark.rst."""

from harness import sysctl
from harness.lifecycle import fresh_start

from . import comparisons, costs, harm, pressure, programs, traits
from .arms import arm_named
from .trial import Trial

WORKLOADS = {**comparisons.WORKLOADS, **costs.WORKLOADS, "traits": traits.traits}


def main(arm: str, workload: str, situation: str | None, loads: list[str], tunables: list[str],
         seconds: int, keys: int, icount: bool) -> None:
    scheduler = arm_named(arm)
    with fresh_start():
        scheduler.prepare()
        for name, _, value in (setting.partition("=") for setting in tunables):
            sysctl(f"kernel.{name}", value)
        trial = Trial(scheduler, loads, seconds, keys, icount)
        if not situation:
            WORKLOADS[workload](trial)
        elif workload == "harm":
            harm.compare(situation, seconds)
        elif workload.startswith("pressure"):
            pressure.CASES[situation](situation)
        else:
            programs.type_into(trial, situation)
