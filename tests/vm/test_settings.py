# SPDX-License-Identifier: GPL-2.0
"""The user's settings win, and the kernel's accounts stay right."""

import os
import time
from pathlib import Path

from harness import (Task, expect, expect_class, huc, note, scenario, start, stressors, sysctl,
                     wait_until)
from harness.placing import Group, cpu_of, cpus_used, expect_near, pin
from harness.rated import hogs, rate


def expect_confined(tasks: list[Task], cpu: int) -> None:
    expect_class(tasks, "HUCIN")
    for _ in range(10):
        time.sleep(0.1)
        expect({*map(cpu_of, tasks)} == {cpu}, f"a task has left CPU {cpu}")


@scenario(icount=True, cpus=2)
def affinity_and_cpusets_hold() -> None:
    busy = hogs(3)
    pin(busy, 1)
    expect_confined(busy, 1)
    pin(busy, 0, 1)
    group = Group("set")
    group["cpuset.cpus"] = 0
    group.add(busy)
    expect_confined(busy, 0)


@scenario(icount=True, cpus=2)
def isolated_cpu_is_left_alone() -> None:
    group = Group("isolated")
    group["cpuset.cpus"] = 1
    group["cpuset.cpus.partition"] = "isolated"
    expect_confined(hogs(3), 0)


@scenario(cpus=2, kernel_args="isolcpus=1")
def cpu_isolated_at_boot_is_left_alone() -> None:
    busy = hogs(3)
    pin(busy, 0, 1)
    expect_confined(busy, 0)


@scenario(icount=True, cpus=1)
def freezer_stops_a_promoted_task() -> None:
    busy, group = hogs(1), Group("cold")
    group.add(busy)
    group["cgroup.freeze"] = 1
    wait_until(lambda: "frozen 1" in group["cgroup.events"], "the group to freeze", within=2)
    expect(cpus_used(1, busy=busy)["busy"] == 0, "a frozen task ran")
    group["cgroup.freeze"] = 0
    expect(cpus_used(1, busy=busy)["busy"] > 0.8, "a thawed task does not run")
    expect_class(busy, "HUCIN")


@scenario(icount=True, cpus=(1, 2))
def cpu_max_holds_anywhere_up_the_hierarchy() -> None:
    busy, outer, inner = hogs(2), Group("outer"), Group("outer/inner")
    inner.add(busy)
    expect_class(busy, "HUCIN")
    outer["cpu.max"] = "20000 100000"
    expect_class(busy, "OTHER", within=0.5)
    expect(huc(busy[0])["reason"] == "limited", f"the reason: {huc(busy[0])}")
    expect_near("the group's CPU time", cpus_used(2, busy=busy)["busy"], 0.2, 0.03)
    outer["cpu.max"] = "max"
    expect_class(busy, "HUCIN", within=1.5)
    outer["cpu.idle"] = 1
    expect_class(busy, "OTHER", within=0.5)


@scenario(icount=True, cpus=1)
def cpu_weight_scales_what_a_played_task_takes() -> None:
    busy, load, light = stressors(1), stressors(1), Group("light")
    light.add(busy)
    rate(busy)
    # The load keeps its stock share until it has shown that it is busy.
    time.sleep(2)
    for weight, share in ((100, 0.9), (25, 0.55), (1, 0.01)):
        light["cpu.weight"] = weight
        time.sleep(0.5)
        expect_class(busy, "HUCIN")
        used = cpus_used(1, busy=busy, load=load)["busy"]
        expect_near(f"its share at a weight of {weight}", used, share, 0.05)


@scenario(icount=True, cpus=1)
def niced_threads_are_not_promoted() -> None:
    plain, eager, niced, batch, idle = busy = hogs(5)
    expect_class(busy, "HUCIN")
    os.setpriority(os.PRIO_PROCESS, eager.pid, -5)
    os.setpriority(os.PRIO_PROCESS, niced.pid, 1)
    os.sched_setscheduler(batch.pid, os.SCHED_BATCH, os.sched_param(0))
    os.sched_setscheduler(idle.pid, os.SCHED_IDLE, os.sched_param(0))
    expect_class([niced, batch, idle], "OTHER", within=0.5)
    expect_class([plain, eager], "HUCIN")
    read_back = [(os.sched_getscheduler(task.pid), os.getpriority(os.PRIO_PROCESS, task.pid))
                 for task in busy]
    expect(read_back == [(0, 0), (0, -5), (0, 1), (os.SCHED_BATCH, 0), (os.SCHED_IDLE, 0)],
           f"policy and nice read back as {read_back}")
    os.setpriority(os.PRIO_PROCESS, niced.pid, 0)
    os.sched_setscheduler(batch.pid, os.SCHED_OTHER, os.sched_param(0))
    expect_class([niced, batch], "HUCIN", within=1.5)


@scenario(icount=True, cpus=1)
def negative_nice_counts_among_promoted_tasks() -> None:
    less, more = busy = hogs(2)
    os.setpriority(os.PRIO_PROCESS, less.pid, -1)
    os.setpriority(os.PRIO_PROCESS, more.pid, -10)
    time.sleep(1)
    used = cpus_used(2, less=[less], more=[more])
    note(f"nice -10 gets {used['more'] / used['less']:.2f} times as much as nice -1")
    expect_class(busy, "HUCIN")
    expect(used["more"] > 1.5 * used["less"], "the nice value counts for too little")


@scenario(icount=True, cpus=1)
def one_step_of_nice_counts_among_threads() -> None:
    """What LTP's nice05 expects."""
    process = start("spinners 2 spin")
    process.wait_for(lambda: len(process.threads()) >= 2, "the threads")
    rate([process])
    less, more = busy = process.threads()[-2:]
    os.setpriority(os.PRIO_PROCESS, less.pid, -1)
    os.setpriority(os.PRIO_PROCESS, more.pid, -2)
    before = [int(task.read("schedstat").split()[0]) for task in busy]
    time.sleep(2)
    used = [int(task.read("schedstat").split()[0]) - ran for task, ran in zip(busy, before)]
    note(f"nice -2 gets {used[1] / used[0]:.2f} times as much as nice -1")
    expect_class(busy, "HUCIN")
    expect(used[1] > 1.05 * used[0], "the nice value counts for too little")


@scenario(icount=True, cpus=2)
def pressure_stays_right_when_disk_readers_are_promoted() -> None:
    """The kernel logs an error if it does not."""
    stressors(2)
    read = "while :; do dd if=/dev/vda of=/dev/null iflag=direct bs=4k; done"
    readers = [start(["sh", "-c", read]).find("dd") for _ in range(4)]
    before = field(Path("/proc/pressure/io").read_text(), "total")
    for _ in range(15):
        reporter = rate(readers)
        expect_class(readers, "HUCIN", within=2)
        reporter.kill()
        expect_class(readers, "OTHER", within=2)
    expect(field(Path("/proc/pressure/io").read_text(), "total") > before, "nobody waited for I/O")


@scenario(cpus=2)
def only_the_niced_thread_of_a_process_stays_ordinary() -> None:
    spin = "import threading\ndef spin():\n while True: pass\nthreading.Thread(target=spin).start()"
    process = start(["python3", "-c", spin])
    process.wait_for(lambda: len(process.threads()) == 2, "the second thread")
    main, worker = process.threads()
    rate([process])
    expect_class([main, worker], "HUCIN")
    os.setpriority(os.PRIO_PROCESS, worker.pid, 10)
    expect_class(worker, "OTHER", within=0.5)
    expect_class(main, "HUCIN")


def field(text: str, name: str) -> float:
    return float(text.replace("=", " ").split(f"{name} ")[1].split()[0])


@scenario(icount=True, cpus=1)
def accounts_stay_right() -> None:
    sysctl("kernel.sched_schedstats", 1)
    busy, group = hogs(3), Group("counted")
    group.add(busy)

    def read() -> dict[str, float]:
        schedstat = [[int(n) / 1e9 for n in task.read("schedstat").split()] for task in busy]
        return {
            "clock": time.monotonic(),
            "top": sum(int(task.stat(14)) + int(task.stat(15)) for task in busy) / 100,
            "/proc/stat": int(Path("/proc/stat").read_text().split()[1]) / 100,
            "cpu.stat": field(group["cpu.stat"], "usage_usec") / 1e6,
            "schedstat, running": sum(line[0] for line in schedstat),
            "schedstat, waiting": sum(line[1] for line in schedstat) / 2,
            "pressure": field(group["cpu.pressure"], "total") / 1e6,
        }
    load_before, before = os.getloadavg()[0], read()
    time.sleep(10.2)
    after = read()
    for name in after:
        expect_near(name, after[name] - before[name], after["clock"] - before["clock"], 0.6)
    # Two steps, five seconds apart, of an average over one minute towards 3.
    expected = 3 + (load_before - 3) * (1884 / 2048) ** 2
    note(f"the load average went from {load_before} to {os.getloadavg()[0]}")
    expect_near("the load average", os.getloadavg()[0], expected, 0.2 + abs(load_before - 3) / 12)
