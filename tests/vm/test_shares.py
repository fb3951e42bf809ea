# SPDX-License-Identifier: GPL-2.0
"""Nobody starves: the classes' shares, kernel threads, locks, and real-time tasks."""

import os
import re
import signal
import time
from contextlib import suppress
from statistics import median

from harness import (Task, Window, all_tasks, defer, expect, expect_class, film, huc_class, note,
                     open_terminal, run, scenario, set_huc, start, stressors, sysctl)
from harness.disks import encrypted_write
from harness.placing import cpus_used, expect_near, pin, waited_seconds
from harness.rated import hogs, rate, resume_rated
from harness.situations.cast import played_game, settle
from harness.threads import expect_state
from harness.x_clients import SCREEN

TIMED = dict(icount=True, cpus=(1, 2))
CPUS = os.cpu_count()


@scenario(**TIMED)
def other_gets_its_configured_share() -> None:
    load, busy = stressors(3 * CPUS), hogs(2 * CPUS)
    settle()
    for percent in (10, 30):
        sysctl("kernel.huc_other_share", percent)
        used = cpus_used(2, load=load, busy=busy)
        expect(used["load"] / CPUS > 0.8 * percent / 100, f"the load is not running: {used}")
        share = 1 - used["busy"] / CPUS
        note(f"{share:.1%} of {percent}%")
        expect_near("OTHER's share", share, percent / 100, 0.02)


@scenario(icount=True, cpus=2)
def ordinary_work_finds_its_share_of_a_cpu_that_is_full() -> None:
    load, busy = stressors(6), hogs(4)
    pin(load, 0)
    settle()
    pin(load, 0, 1)
    time.sleep(1)
    used = cpus_used(2, load=load, busy=busy)
    expect(used["load"] > 0.16, f"the load has the share of one CPU only: {used}")


@scenario(icount=True, cpus=2)
def other_gets_its_share_when_pinned_to_a_busy_cpu() -> None:
    load, busy = stressors(1), hogs(1)
    pin(load + busy, 1)
    settle()
    used = cpus_used(2, load=load, busy=busy)
    expect_near("OTHER's share", used["load"] / sum(used.values()), 0.1, 0.02)


@scenario(icount=True, cpus=1)
def idle_work_is_owed_next_to_nothing() -> None:
    (indexer,), busy = stressors(1), hogs(1)
    os.sched_setscheduler(indexer.pid, os.SCHED_IDLE, os.sched_param(0))
    used = cpus_used(2, idle=[indexer], busy=busy)
    expect(0 < used["idle"] < 0.04, f"SCHED_IDLE work should get about 1%: {used}")
    load = stressors(1)
    settle()
    used = cpus_used(2, load=load, busy=busy)
    expect_near("OTHER's share with an ordinary task too", 1 - used["busy"], 0.1, 0.02)


@scenario(icount=True, cpus=1)
def played_work_takes_only_from_what_nobody_attends_to() -> None:
    """Stock Linux would give each a third. The watched ones have a chance now and then."""
    groups = dict(other=stressors(2), watched=hogs(2, "HUCOUT"), played=hogs(2, "HUCIN"))
    settle()
    used = cpus_used(4, **groups)
    note(str(used))
    share = {name: cpus / sum(used.values()) for name, cpus in used.items()}
    expect_near("other", share["other"], 0.1, 0.02)
    expect(share["watched"] >= 0.32, "what is watched has lost its stock share")
    expect(share["played"] >= 0.5, "what is played has not got the rest")


def longest_wait_ms(task: Task) -> float:
    return float(re.search(r"wait_max\s*:\s*(\S+)", task.read("sched"))[1])


def bulk_kernel_work() -> list[Task]:
    """Writes through dm-crypt without end, and returns the kernel's threads."""
    start(["sh", "-c", f"while {encrypted_write()}; do :; done"])
    time.sleep(1)
    return [task for task in all_tasks() if task.is_kernel_thread]


@scenario(icount=True, cpus=1, timeout=150)
def encrypted_write_does_not_wait_for_a_niced_job() -> None:
    write, (job,) = encrypted_write(), stressors(1)

    def seconds(huc_on: bool) -> float:
        """One write in ten takes 0.2 s longer, probably while udev probes the device."""
        set_huc(huc_on)
        return median(float(re.search(r"copied, (\S+) s", run(write))[1]) for _ in range(3))
    run(write)
    os.setpriority(os.PRIO_PROCESS, job.pid, 19)
    for name, policy in (("nice 19", os.SCHED_OTHER), ("SCHED_IDLE", os.SCHED_IDLE)):
        os.sched_setscheduler(job.pid, policy, os.sched_param(0))
        off, on = seconds(False), seconds(True)
        note(f"beside {name}: {on:.2f} s, and {off:.2f} s with HuC off")
        expect(on < 1.1 * off, "the kernel's threads pay a job that has asked to give way")


@scenario(icount=True, cpus=1, desktop=True)
def niced_kernel_thread_is_not_left_behind_the_load() -> None:
    """Keys pass through a worker. It stands for khugepaged, which this kernel lacks."""
    def renice(nice: int) -> None:
        for task in workers:
            with suppress(ProcessLookupError):
                os.setpriority(os.PRIO_PROCESS, task.pid, nice)
    window = Window(open_terminal("cat", "30x5+9+9"))
    workers = [task for task in all_tasks()
               if task.name.startswith("kworker/") and task.stat(19) == "0"]
    defer(lambda: renice(0))
    renice(19)
    stressors(32)
    echo = window.echo_ms(8, within=60)
    note(f"{echo:.1f} ms from key to pixels")
    expect(echo < 20, "the worker waits for the load")


def mean_turn_us(task: Task) -> float:
    before = task.read("schedstat").split()
    time.sleep(1)
    ran, _, turns = (int(b) - int(a) for a, b in zip(before, task.read("schedstat").split()))
    note(f"a turn takes {ran / turns / 1000:.0f} µs")
    return ran / turns / 1000


@scenario(icount=True, cpus=1)
def quantum_shorter_than_a_tick_holds() -> None:
    sysctl("kernel.huc_quantum_us", 500)
    first, _ = hogs(2)
    time.sleep(1)
    expect(mean_turn_us(first) < 700, "a turn lasts until the tick")


@scenario(icount=True, cpus=1, desktop=SCREEN)
def played_game_stands_aside_in_short_pieces() -> None:
    game, (load,) = played_game(), stressors(1)
    time.sleep(2)
    expect_state(game, "HUCIN", share="played")
    expect(mean_turn_us(load) < 650, "the game pays for a whole epoch at once")


@scenario(**TIMED, timeout=150)
def no_per_cpu_kernel_thread_waits_long() -> None:
    sysctl("kernel.sched_schedstats", 1)
    threads = [task for task in bulk_kernel_work() if re.match(r"\w+/\d", task.name)]
    threads = [task for task in threads if huc_class(task) == "KTHREAD"]
    stressors(4), hogs(2 * CPUS, "HUCOUT"), hogs(2 * CPUS, "HUCIN")
    for task in threads:
        with open(f"/proc/{task.pid}/sched", "w") as statistics:
            statistics.write("0")
    time.sleep(5)
    worst = max(threads, key=longest_wait_ms)
    note(f"{worst} waited longest: {longest_wait_ms(worst):.1f} ms")
    expect(0 < longest_wait_ms(worst) <= 100, "it waited too long, or no thread ran at all")


@scenario(icount=True, cpus=1, soak_cpus=2, desktop=True, timeout=180)
def bulk_kernel_work_cannot_starve_a_film() -> None:
    player = film()
    seen = player.watch(6, bulk_kernel_work())
    note(str(seen))
    expect(seen.load * CPUS > 0.15, "the kernel's threads were not busy")
    expect(seen.lost <= 0.01, "the film lost more than 1% of its frames")


@scenario(**TIMED, timeout=150)
def ordinary_lock_holder_does_not_hold_a_huc_task_up() -> None:
    work_ms = 50
    hogs(CPUS)
    for kind in ("futex", "pi-futex", "pi-queue", "flock", "fcntl", "ofd", "yield"):
        waiter = start(f"lock-wait {kind} {work_ms} 4")
        resume_rated(waiter)
        waits = [float(line.split()[1]) for line in waiter.result().splitlines()]
        note(f"{kind}: waited {waits} ms")
        expect(max(waits) <= 100 + work_ms, "the holder was not let through")


@scenario(icount=True, cpus=1)
def real_time_classes_keep_their_place() -> None:
    busy = hogs(1)
    policies = {"FIFO": "--fifo 1", "RR": "--rr 1",
                "DEADLINE": "--deadline -T 30000000 -P 100000000 0"}
    for name, policy in policies.items():
        task = start(f"chrt {policy} spin")
        expect_class(task, name, within=5)
        used = cpus_used(2, task=[task], busy=busy)
        note(f"{name}: {used}")
        expect_near(name, used["task"], 0.3 if name == "DEADLINE" else 0.95, 0.035)
        task.kill()
        task.wait()


@scenario(icount=True, cpus=1)
def huc_task_under_a_fifo_hog_is_no_worse_off() -> None:
    ordinary, promoted = stressors(1), hogs(1)
    start("chrt --fifo 1 spin")
    time.sleep(1)
    used = cpus_used(4, ordinary=ordinary, promoted=promoted)
    note(str(used))
    expect_class(promoted, "HUCIN")
    # In OTHER it would have had half of the 5% that a real-time hog leaves.
    expect(used["promoted"] > 0.03 and used["ordinary"] > 0.001, "somebody starves")


@scenario(icount=True, cpus=1)
def task_woken_by_a_real_time_one_goes_ahead_of_a_busy_peer() -> None:
    """As when a threaded interrupt or a sound server does the waking. Here the scenario does."""
    sleeper = start(["sh", "-c", "while :; do kill -STOP $$; done"])
    rate([sleeper, *stressors(1)])
    time.sleep(1)
    before, wakeups = waited_seconds(sleeper), 50
    for _ in range(wakeups):
        sleeper.kill(signal.SIGCONT)
        time.sleep(0.023)
    wait = (waited_seconds(sleeper) - before) / wakeups
    note(f"it waited {wait * 1000:.2f} ms each time")
    expect(0 < wait < 0.0008, "it waits for the busy task's quantum to end")


@scenario(cpus=2)
def priority_inheritance_restores_the_class() -> None:
    waiter = start("lock-wait pi-futex 1000 2")
    waiter.wait_for(lambda: waiter.stat(3) == "T", "the waiter to stop")
    (holder,) = waiter.children()
    resume_rated(waiter, "HUCOUT")
    rate([holder], "HUCIN")
    os.sched_setscheduler(waiter.pid, os.SCHED_FIFO, os.sched_param(5))
    expect_class(holder, "FIFO", within=2)
    expect(os.sched_getscheduler(holder.pid) == os.SCHED_OTHER, "its policy changed")
    os.sched_setscheduler(waiter.pid, os.SCHED_OTHER, os.sched_param(0))
    expect_class(holder, "HUCIN")
