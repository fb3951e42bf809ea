# SPDX-License-Identifier: GPL-2.0
"""The watchdog finds a stall of any size, and takes no overload for one."""

import re
import time

from harness import (Task, all_tasks, defer, expect, expect_class, huc, note, run, scenario,
                     set_huc, start, stressors, sysctl, wait_until)
from harness.host import allow_kernel_error
from harness.placing import cpus_used
from harness.rated import DEBUGFS, counters, hogs, rate


def inject(file: str, value: int) -> None:
    (DEBUGFS / file).write_text(str(value))


def expect_trip(what: str) -> None:
    """Waits for a verdict on `what`, after a timeout of a second and a short round."""
    wait_until(lambda: sysctl("kernel.huc") == "0", f"the watchdog to see {what}", within=5)
    note(verdict := counters()["watchdog"])
    waited = re.fullmatch(rf"{what} waited (\d+) ms for CPU \d", verdict)
    expect(waited is not None and 1000 <= int(waited[1]) < 2000, f"not {what} in time: {verdict}")


@scenario(icount=True, cpus=(1, 2))
def watchdog_switches_off_after_a_stall() -> None:
    sysctl("kernel.huc_watchdog_ms", 1000)
    allow_kernel_error("huc: watchdog:")
    busy = hogs(1)
    time.sleep(2.5)
    expect(counters()["watchdog"] == "quiet", "the watchdog tripped for nothing")
    defer(lambda: inject("inject_stall", 0))
    # Stalling the kernel's threads as well shows that recovery needs none of them.
    kthread, played = 1 << 0, 1 << 6
    for levels in (played, played | kthread):
        set_huc(True)
        wait_until(lambda: huc(busy[0])["queue"] == "played", "a task at played", within=5)
        inject("inject_stall", levels)
        wait_until(lambda: huc(busy[0])["reason"] == "off", "the watchdog", within=5)
        expect(cpus_used(0.5, busy=busy)["busy"] > 0.5, "the stalled task has not recovered")
        expect(sysctl("kernel.huc") == "0", "HuC still reads as on")
        inject("inject_stall", 0)
        note(last_word := counters()["watchdog"])
        expect("waited" in last_word and last_word in run("dmesg"), "the reason was not logged")


@scenario(icount=True, cpus=1)
def overload_is_no_stall() -> None:
    sysctl("kernel.huc_watchdog_ms", 1000)
    sysctl("kernel.huc_quantum_us", 100_000)
    busy = hogs(16)
    time.sleep(4)
    expect_class(busy, "HUCIN")


@scenario(icount=True, cpus=1)
def one_stalled_task_is_seen_at_any_level() -> None:
    sysctl("kernel.huc_watchdog_ms", 1000)
    allow_kernel_error("huc: watchdog:")
    defer(lambda: inject("inject_stall_tid", 0))
    stressors(1)
    # Each but the kernel thread has a peer that goes on running, so its level is served.
    sleepers: list[Task] = [start("periodic --rate 20") for _ in range(6)]
    rate(sleepers[:2], "HUCOUT")
    rate(sleepers[4:], "HUCIN")
    checker = next(task for task in all_tasks() if task.name == "khungtaskd")
    victims = {"input": sleepers[4], "output": sleepers[0], "light": sleepers[2],
               "played": hogs(2)[0], "probation": hogs(2, "HUCOUT")[0], "kthread": checker}
    for level, victim in victims.items():
        set_huc(True)
        if victim is not checker:
            wait_until(lambda: huc(victim)["queue"] == level, f"a task at {level}", within=15)
        inject("inject_stall_tid", victim.pid)
        # Any write wakes that kernel thread.
        sysctl("kernel.hung_task_timeout_secs", 119)
        # A chance takes a task from probation to the level above.
        levels = "(?:played|probation)" if level == "probation" else level
        expect_trip(f"task {victim.pid} at level {levels}")
        expect(huc(victim)["queue"] == "fair", f"the task at {level} was not set free")
        inject("inject_stall_tid", 0)


@scenario(icount=True, cpus=1)
def stall_of_all_ordinary_tasks_is_seen() -> None:
    sysctl("kernel.huc_watchdog_ms", 1000)
    allow_kernel_error("huc: watchdog:")
    defer(lambda: inject("inject_stall", 0))
    stressors(1), hogs(1)
    inject("inject_stall", 1 << 5)
    expect_trip("ordinary tasks")


@scenario(icount=True, cpus=1)
def crowd_that_comes_and_goes_is_no_stall() -> None:
    stressors(1)
    stayers, crowd = hogs(2, "HUCOUT"), hogs(30, "HUCOUT")
    sysctl("kernel.huc_watchdog_ms", 1000)
    sysctl("kernel.huc_other_share", 90)
    sysctl("kernel.huc_quantum_us", 20_000)
    time.sleep(4)
    for task in crowd:
        task.kill()
    time.sleep(2)
    expect(counters()["watchdog"] == "quiet", counters()["watchdog"])
    expect_class(stayers, "HUCOUT")
