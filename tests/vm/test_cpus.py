# SPDX-License-Identifier: GPL-2.0
"""Many CPUs: placement, balancing, and what the rest of the scheduler sees of HuC's load."""

import os
import shlex
import time
from collections import Counter
from pathlib import Path
from statistics import median

from harness import (Task, all_tasks, defer, expect, fill_idle_time, note, scenario, start,
                     stressors, sysctl, wait_until)
from harness.placing import cpu_of, cpus_used, pin, waited_seconds
from harness.rated import DEBUGFS, hogs, rate, rated_run, table
from harness.reports import INPUT_MAX
from harness.tracing import trace

CPUS = os.cpu_count()
BIG = dict(icount=True, cpus=8, threads=2, nodes=2)


def topology(cpu: int, name: str) -> str:
    return Path(f"/sys/devices/system/cpu/cpu{cpu}/topology/{name}").read_text()


def hogs_on(cpu: dict[str, int]) -> int:
    """They are played, and pass for resting in their first moments."""
    return cpu["input_queued"] + cpu["played_queued"]


def expect_spread(each: int) -> None:
    # The scenario is real-time, and drives tasks off its CPU unless it looks as soon as it wakes.
    wait_until(lambda: [*map(hogs_on, table("cpus", after=0.2))] == [each] * CPUS,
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


@scenario(**BIG, kernel="debian", timeout=400)
def no_task_queues_across_cores_and_caches_with_debians_options() -> None:
    caches = Path("/sys/devices/system/cpu").glob("cpu[0-9]*/cache/index3/shared_cpu_list")
    expect(len({it.read_text() for it in caches}) == 2, "the guest should have two caches")
    spreads_over_ordinary_work()


@scenario(**BIG, timeout=200)
def waking_task_prefers_a_whole_core_near_its_cache() -> None:
    package = [cpu for cpu in range(CPUS)
               if topology(cpu, "package_cpus") == topology(CPUS - 1, "package_cpus")]
    stay_on(0)
    pin(hogs(1), CPUS - 1)
    sleeper = start("animate --no-window --fps 20")
    rate([sleeper])

    def choice() -> int:
        pin([sleeper], CPUS - 1)
        wait_until(lambda: cpu_of(sleeper) == CPUS - 1, "the move")
        # While it is queued there, any idle CPU may pull it. So it is let go as it falls asleep.
        for state in "RS":
            while sleeper.stat(3) != state:
                time.sleep(0.003)
        pin([sleeper], *range(CPUS))
        time.sleep(0.2)
        return cpu_of(sleeper)
    seen = Counter(choice() for _ in range(7))
    note(f"beside a busy CPU {CPUS - 1}, it woke on {dict(seen)}")
    good = [cpu for cpu in package if topology(cpu, "core_cpus") != topology(CPUS - 1, "core_cpus")]
    expect(seen.most_common(1)[0][0] in good, f"it should have been on one of {good}")


def stay_on(cpu: int) -> None:
    """Keeps the scenario itself out of the way."""
    pin([Task(0)], cpu)
    defer(lambda: pin([Task(0)], *range(CPUS)))


def runs_within_50_ms(what: str, tasks: list[Task], good) -> None:
    """Lets pinned `tasks` go, and checks that `good` holds of their CPUs, and goes on holding."""
    pin(tasks, *range(CPUS))
    for pause in (0.05, 0.2, 0.2):
        time.sleep(pause)
        expect(good(cpus := [*map(cpu_of, tasks)]), f"they are on {cpus}, and not {what}")


@scenario(**BIG, timeout=200)
def running_tasks_leave_a_shared_core() -> None:
    stay_on(0)
    busy = hogs(2)
    pin(busy[:1], CPUS - 1), pin(busy[1:], CPUS - 2)
    time.sleep(2)
    cores = [topology(cpu, "core_cpus") for cpu in range(CPUS)]
    expect(cores[-1] == cores[-2], "the two CPUs are not siblings")
    runs_within_50_ms("on a core each", busy, lambda cpus: cores[cpus[0]] != cores[cpus[1]])


def make_slow(cpus: range) -> None:
    """QEMU's x86 has no cores of two speeds."""
    defer(lambda: time.sleep(1.1))
    defer(lambda: (DEBUGFS / "inject_slow").write_text("0"))
    (DEBUGFS / "inject_slow").write_text(str(sum(1 << cpu for cpu in cpus)))
    # Until the next pass.
    time.sleep(1.1)


@scenario(**BIG, timeout=200)
def busy_task_takes_a_fast_core_and_light_kernel_thread_a_slow_one() -> None:
    stay_on(0)
    busy, slow = hogs(1), range(CPUS // 2)
    pin(busy, 2)
    make_slow(slow)
    runs_within_50_ms("on a fast core", busy, lambda cpus: cpus[0] not in slow)

    (light,) = [task for task in all_tasks() if task.name == "khungtaskd"]
    pin([light], 6 if cpu_of(busy[0]) < 6 else 4)
    sysctl("kernel.hung_task_timeout_secs", 121)
    time.sleep(0.1)
    pin([light], *range(CPUS))
    # That wakes it.
    sysctl("kernel.hung_task_timeout_secs", 120)
    time.sleep(0.1)
    expect(cpu_of(light) in slow, f"{light} woke on the fast CPU {cpu_of(light)}")


@scenario(icount=True, cpus=2)
def busy_task_takes_the_fast_core_from_ordinary_work() -> None:
    stay_on(0)
    pin(stressors(1), 1)
    busy = hogs(1)
    pin(busy, 0)
    make_slow(range(1))
    runs_within_50_ms("on the fast core", busy, lambda cpus: cpus == [1])


# The ticks of 64 vCPUs alone use up the usual 125 MIPS, and the boot hardly moves.
@scenario(icount=True, doublings=2, cpus=64, threads=2, nodes=2, soak=True, timeout=600)
def last_free_cpus_of_a_large_machine_are_found() -> None:
    busy = stressors(CPUS)
    pin(busy, 0)
    rate(busy)
    pin(busy, *range(CPUS))
    wait_until(lambda: len({*map(cpu_of, busy)}) >= CPUS - 1, "a CPU for each task", within=60)


@scenario(icount=True, cpus=2)
def utilisation_survives_promotion_and_migration() -> None:
    stay_on(0)
    busy = stressors(1)
    pin(busy, 1)
    time.sleep(1)
    start(["sh", "-c", f"sleep 0.2; exec rate {INPUT_MAX} 0 {busy[0].pid}"])
    seen = [table("cpus", after=0.005)[1] for _ in range(100)]
    expect(not hogs_on(seen[0]) and hogs_on(seen[-1]), "the promotion was missed")
    pin([Task(0)], 1)
    time.sleep(0.5)
    pin(busy, 0)
    promoted, moved = min(row["util"] for row in seen), table("cpus", after=0.002)[0]["util"]
    note(f"at least {promoted} of 1024 across the promotion, and {moved} after the move")
    expect(min(promoted, moved) > 700, "the frequency would dip")


@scenario(icount=True, cpus=1)
def burst_begins_with_the_utilisation_that_the_last_one_reached() -> None:
    """Ten bursts of 20 ms a second. The signal has decayed to a sixth by the next."""
    script = """import time
for _ in range(30):
    with open("/sys/kernel/debug/huc/cpus", "rb", buffering=0) as file:
        time.sleep(0.08)
        end = time.thread_time() + 0.02
        print(file.readall().split(b"\\n")[1].split()[1].decode(), flush=True)
    while time.thread_time() < end:
        pass"""
    bursts = rated_run(f"exec python3 -c {shlex.quote(script)}")
    seen = median(map(int, bursts.result().split()[-15:]))
    note(f"frequency selection sees {seen} of 1024 as a burst begins")
    expect(seen > 300, "the burst would begin at a low frequency")


@scenario(icount=True, cpus=2)
def waking_task_avoids_a_real_time_hog() -> None:
    stressors(4)
    pin([start("chrt --fifo 1 spin")], 0)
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


@scenario(icount=True, cpus=1, doublings=2)
def timer_does_not_outlive_its_reason() -> None:
    """Two applications wake together, which times their turns, and are done at once."""
    sysctl("kernel.huc_quantum_us", 900)
    fill_idle_time()
    Path("/tmp/beat").touch()
    # Each write wakes both readers.
    pair = [start("sh -c 'exec tail -f /tmp/beat > /dev/null'") for _ in range(2)]
    start("sh -c 'while sleep 0.01; do echo; done >> /tmp/beat'")
    rate(pair)
    time.sleep(1)
    with trace("timer/hrtimer_expire_entry", "timer/hrtimer_start") as recording:
        time.sleep(1)
    lines = [line for line in recording.text.splitlines() if "turn_over" in line]
    started, fired = (sum(f" {it}:" in line for line in lines)
                      for it in ("hrtimer_start", "hrtimer_expire_entry"))
    note(f"the timer was set {started} times, and fired {fired} times")
    expect(started > 15 and fired < started / 10, "the timer fires with nothing queued")
