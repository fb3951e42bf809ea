# SPDX-License-Identifier: GPL-2.0
"""Core scheduling: a task with a cookie stays apart, and HuC goes on working for everybody else."""

import ctypes
import time

from harness import Process, expect, note, scenario, start, sysctl
from harness.placing import cpus_used, expect_near, pin
from harness.rated import counters, hogs, rate

ONE_CORE = dict(icount=True, cpus=2, threads=2, kernel="debug", timeout=200)
PR_SCHED_CORE, CREATE, WHOLE_PROCESS = 62, 1, 1


def isolated(command: str, cpu: int) -> Process:
    process = start(f"taskset -c {cpu} {command}")
    words = map(ctypes.c_ulong, (CREATE, process.pid, WHOLE_PROCESS, 0))
    expect(ctypes.CDLL(None).prctl(PR_SCHED_CORE, *words) == 0, "it has got no cookie")
    return process


def share_a_core(**groups) -> dict[str, float]:
    time.sleep(2)
    used = cpus_used(3, **groups)
    note(", ".join(f"{name} {share:.2f}" for name, share in used.items()))
    expect(sum(used.values()) < 1.1, "they have run side by side")
    return used


@scenario(**ONE_CORE)
def isolated_work_gets_the_share_of_ordinary_work() -> None:
    """Without HuC each would get half."""
    game, guest = hogs(1), isolated("spin", 1)
    pin(game, 0)
    used = share_a_core(game=game, guest=[guest])
    expect_near("the isolated work's share", used["guest"], 0.1, 0.05)
    expect(used["game"] > 0.75, "one task's cookie has cost the game its promotion")

    # The guest's own CPU now has an epoch too, which pays it at other moments.
    second = hogs(1)
    pin(second, 1)
    time.sleep(2)
    used = cpus_used(3, game=game, second=second, guest=[guest])
    note(f"beside a second game: {used}")
    expect(used["guest"] > 0.05, "the isolated work is starved")
    expect(used["guest"] + max(used["game"], used["second"]) < 1.1, "they have run side by side")
    expect(min(used["game"], used["second"]) > 0.55, "the core idles")


@scenario(**ONE_CORE)
def rated_task_with_a_cookie_stays_apart() -> None:
    game, window = hogs(1), isolated("spin", 1)
    pin(game, 0)
    rate([window])
    used = share_a_core(game=game, window=[window])
    expect("reason: limited" in window.read("huc"), window.read("huc"))
    expect(used["window"] > 0.05 and used["game"] > 0.4, "one of them is starved")


@scenario(**ONE_CORE)
def idling_for_an_isolated_real_time_task_is_no_stall() -> None:
    sysctl("kernel.huc_watchdog_ms", 1000)
    games = hogs(3)
    pin(games, 0)
    isolated("chrt --fifo 1 spin", 1)
    time.sleep(5)
    expect(counters()["watchdog"] == "quiet" and counters()["state"] == "on", str(counters()))
