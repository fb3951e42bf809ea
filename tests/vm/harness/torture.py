# SPDX-License-Identifier: GPL-2.0
"""Scenarios on a debug kernel with parallel vCPUs: each briefly, and in full for --soak."""

import os
from collections.abc import Callable
from pathlib import Path

from .expect import expect
from .host import reconnect
from .lifecycle import defer
from .rated import counters
from .registry import scenario

_CLOCK_BOOTTIME_ALARM = 9

type Counted = Callable[[int], None]


def torture(short: int, full: int, timeout: int = 900) -> Callable[[Counted], None]:
    """Registers a story that takes a count, as NAME_in_full and, unless `short` is 0, as NAME."""
    def register(story: Counted) -> None:
        for suffix, count, soak in (("", short, False), ("_in_full", full, True)):
            def counted(count: int = count) -> None:
                trips = counters()["watchdog_trips"]
                story(count)
                expect(counters()["watchdog_trips"] == trips, counters()["watchdog"])
            counted.__name__, counted.__module__ = story.__name__ + suffix, story.__module__
            if count:
                limit = timeout if soak else 240
                scenario(kernel="debug", cpus=2, soak=soak, timeout=limit)(counted)
    return register


def suspend_once() -> None:
    successes = Path("/sys/power/suspend_stats/success")
    before = int(successes.read_text())
    alarm = os.timerfd_create(_CLOCK_BOOTTIME_ALARM)
    defer(lambda: os.close(alarm))
    defer(reconnect)
    os.timerfd_settime(alarm, initial=6)
    Path("/sys/power/state").write_text("mem")
    expect(int(successes.read_text()) == before + 1, "the guest did not suspend")
