# SPDX-License-Identifier: GPL-2.0
"""Many CPUs: placement, balancing, and what the rest of the scheduler sees of HuC's load."""

import os
import time
from collections import Counter
from pathlib import Path

from harness import Task, defer, expect, note, scenario, start, stressors, wait_until
from harness.placing import cpu_of, cpus_used, pin, waited_seconds
from harness.rated import hogs, rate, table

CPUS = os.cpu_count()
BIG = dict(icount=True, cpus=8, threads=2, nodes=2)


def topology(cpu: int, name: str) -> str:
    return Path(f"/sys/devices/system/cpu/cpu{cpu}/topology/{name}").read_text()


def expect_spread(each: int) -> None:
    # The scenario is real-time, and drives tasks off its CPU unless it looks as soon as it wakes.
    wait_until(lambda: [cpu["input_queued"] for cpu in table("cpus", after=0.2)] == [each] * CPUS,
               f"{each} on each CPU", within=4)


def spreads_over_ordinary_work() -> None:
    stressors(CPUS)
    busy = hogs(2 * CPUS)
    pin(busy, 0)
    pin(busy, *range(CPUS))
    expect_spread(2)
    # Leave half of the CPUs with two tasks, and the others with none.
    for task in sorted(busy, key=cpu_of)[:CPUS]:
        task.kill()
    expect_spread(1)


@scenario(icount=True, cpus=2)
def no_task_queues_while_a_cpu_runs_ordinary_work() -> None:
    spreads_over_ordinary_work()


@scenario(**BIG, timeout=200)
def no_task_queues_across_cores_and_nodes() -> None:
    spreads_over_ordinary_work()


@scenario(**BIG, timeout=200)
def waking_task_prefers_a_whole_core_near_its_cache() -> None:
    package = [cpu for cpu in range(CPUS)
               if topology(cpu, "package_cpus") == topology(CPUS - 1, "package_cpus")]
    pin([Task(0)], 0)
    defer(lambda: pin([Task(0)], *range(CPUS)))
    pin(hogs(1), CPUS - 1)
    sleeper = start("animate --no-window --fps 20")
    rate([sleeper])

    def choice() -> int:
        pin([sleeper], CPUS - 1)
        wait_until(lambda: cpu_of(sleeper) == CPUS - 1, "the move")
        pin([sleeper], *range(CPUS))
        time.sleep(0.2)
        return cpu_of(sleeper)
    seen = Counter(choice() for _ in range(7))
    note(f"beside a busy CPU {CPUS - 1}, it woke on {dict(seen)}")
    good = [cpu for cpu in package if topology(cpu, "core_cpus") != topology(CPUS - 1, "core_cpus")]
    expect(seen.most_common(1)[0][0] in good, f"it should have been on one of {good}")


@scenario(icount=True, cpus=2)
def waking_task_avoids_a_real_time_hog() -> None:
    stressors(4)
    pin([start(["chrt", "--fifo", "1", "sh", "-c", "while :; do :; done"])], 0)
    sleeper = start("animate --no-window --fps 50 --work 2")
    rate([sleeper])
    time.sleep(0.5)
    before, frames = waited_seconds(sleeper), sleeper.output().count("frame")
    time.sleep(2)
    wait = (waited_seconds(sleeper) - before) / (sleeper.output().count("frame") - frames)
    note(f"it waited {wait * 1000:.2f} ms a frame")
    expect(wait < 0.003, "it waits although another CPU runs only ordinary work")


@scenario(icount=True, cpus=2)
def balancer_and_governor_see_the_load() -> None:
    busy = hogs(1)
    pin(busy, 1)
    time.sleep(1)
    idle, loaded = table("cpus")
    note(f"{idle}\n{loaded}")
    expect(loaded["util"] > 900 and idle["util"] < 500, "frequency selection misses HuC's load")
    load = stressors(4)
    wait_until(lambda: table("cpus")[1]["fair_capacity"] < 300, "fair's capacity to drop", 3)
    time.sleep(1)
    used = cpus_used(2, **{str(task.pid): [task] for task in load})
    note(f"the stressors get {sorted(round(share, 2) for share in used.values())}")
    expect(sum(cpu_of(task) == 0 for task in load) >= 3, "the balancer ignores HuC's load")
