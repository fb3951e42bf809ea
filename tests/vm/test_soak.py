# SPDX-License-Identifier: GPL-2.0
"""Torture on a debug kernel with parallel vCPUs: each once briefly, and once in full for --soak."""

import os
import time
from collections.abc import Callable
from pathlib import Path

from harness import (Task, defer, expect, expect_class, huc, note, run, scenario, set_huc, start,
                     stressors, sysctl)
from harness.rated import counters, hogs, rate, rated_run


def torture(short: int, full: int, timeout: int = 900):
    """Registers a story that takes a count, as NAME and as NAME_in_full."""
    def register(story: Callable[[int], None]) -> None:
        for suffix, count, soak in (("", short, False), ("_in_full", full, True)):
            def counted(count: int = count) -> None:
                started, trips = time.monotonic(), counters()["watchdog_trips"]
                story(count)
                expect(counters()["watchdog_trips"] == trips, counters()["watchdog"])
                note(f"{count} in {time.monotonic() - started:.0f} s")
            counted.__name__, counted.__module__ = story.__name__ + suffix, __name__
            scenario(kernel="debug", cpus=2, soak=soak, timeout=timeout)(counted)
    return register


def mixed_load() -> list[Task]:
    """Keeps every level busy, with wake-ups and forks. Returns tasks that should be HUCIN."""
    stressors(2)
    hogs(1, "HUCOUT")
    rated_run("while :; do echo | cat; done > /dev/null")
    pair = start("perf bench sched pipe --loop 999999999")
    rate([pair], "HUCOUT")
    return hogs(2)


@torture(short=30, full=1000)
def switching(times: int) -> None:
    busy = mixed_load()
    with open("/proc/sys/kernel/huc", "wb", buffering=0) as switch:
        for _ in range(times):
            os.pwrite(switch.fileno(), b"0", 0)
            expect_class(busy, "OTHER")
            os.pwrite(switch.fileno(), b"1", 0)
            expect_class(busy, "HUCIN")
            time.sleep(0.02)


@torture(short=4, full=100)
def hotplug(cycles: int) -> None:
    busy = mixed_load()
    for _ in range(cycles):
        for state in "01":
            Path("/sys/devices/system/cpu/cpu1/online").write_text(state)
            time.sleep(0.1)
    expect_class(busy, "HUCIN", within=3)


@torture(short=1, full=10)
def suspend(cycles: int) -> None:
    busy = mixed_load()
    successes = Path("/sys/power/suspend_stats/success")
    before = int(successes.read_text())
    for _ in range(cycles):
        Path("/sys/class/rtc/rtc0/wakealarm").write_text("0")
        Path("/sys/class/rtc/rtc0/wakealarm").write_text("+4")
        Path("/sys/power/state").write_text("freeze")
        expect_class(busy, "HUCIN", within=3)
    expect(int(successes.read_text()) == before + cycles, "the guest did not suspend")


def huc_objects() -> int:
    """The live allocations that HuC's Rust has made, from slub_debug's records."""
    traces = [path.read_text() for path in Path("/sys/kernel/debug/slab").glob("kmalloc-*/alloc_traces")]
    sites = [site for trace in traces for site in trace.split("\n\n") if "huc_rust_fork" in site]
    return sum(int(site.split()[0]) for site in sites)


@torture(short=300, full=20_000, timeout=2400)
def short_processes(count: int) -> None:
    time.sleep(2)
    before = huc_objects()
    expect(before > 0, "HuC's allocations cannot be seen")
    forker = rated_run(f"i=0; while [ $((i += 1)) -le {count} ]; do (:); done")
    forker.result(within=2300)
    run("pkill -x rate")
    time.sleep(3)
    after = huc_objects()
    note(f"{before} objects before, {after} after")
    # Kernel workers come and go, with three objects each.
    expect(after <= before + 30, "memory is not back at its baseline")


@torture(short=1500, full=100_000)
def random_calls(steps: int) -> None:
    for path in Path("/proc/sys/kernel").glob("huc*"):
        sysctl(f"kernel.{path.name}", path.read_text())
    answers = dict(map(str.split, run(f"huc-fuzz 1 {steps}", within=850).splitlines()))
    note(str(answers))
    expect({"OK", "EINVAL", "ERANGE", "E2BIG", "EFAULT", "EPERM"} <= answers.keys()
           <= {"OK", "EINVAL", "ERANGE", "E2BIG", "EFAULT", "EPERM", "EACCES", "ESRCH", "EBADF",
               "EAGAIN"}, "an errno is missing, or is not in the manual")


@torture(short=3, full=0, timeout=2400)
def scheduler_stressors(kinds: int) -> None:
    """Zero stands for the whole of stress-ng's scheduler class."""
    sysctl("kernel.huc_loan_ms", 30_000)
    stressors(2)
    names = run("stress-ng --class scheduler?").partition(":")[2].split()
    for name in ("switch", "schedpolicy", "affinity")[:kinds] or names:
        process = rated_run(f"cd /tmp; exec stress-ng --{name} 2 --timeout 2 --oom-avoid")
        # 3 and 4: the guest lacks a resource or a system call.
        expect(process.wait(within=300) in (0, 3, 4), f"{name}:\n{process.output()}")
        run("pkill -x rate")
    note(f"{kinds or len(names)} kinds")


@torture(short=100, full=1000)
def failed_allocations(forks: int) -> None:
    busy, before = hogs(1), int(counters()["failed_allocations"])
    knobs = Path("/sys/kernel/debug/failslab")
    settings = {"ignore-gfp-wait": "N", "task-filter": "Y", "verbose": 0, "times": -1,
                "probability": 3}
    for name, value in settings.items():
        (knobs / name).write_text(str(value))
    defer(lambda: (knobs / "probability").write_text("0"))
    victim = f"""import os
open('/proc/self/make-it-fail', 'w').write('1')
for i in range({forks}):
    try:
        os.fork() or os._exit(0)
        os.wait()
        os.close(os.open('/dev/huc', os.O_RDWR))
        if i % 10 < 2:
            with open('/proc/sys/kernel/huc', 'w') as switch:
                switch.write(str(i % 10))
    except OSError:
        pass"""
    process = start(["python3", "-c", victim])
    rate([process])
    process.wait(within=850)
    note(f"{int(counters()['failed_allocations']) - before} of HuC's allocations failed")
    expect(int(counters()["failed_allocations"]) > before, "no allocation of HuC's failed")
    set_huc(True)
    expect_class(busy, "HUCIN", within=2)
    expect(huc(busy[0])["reason"] == "reported", "HuC has not recovered")


@torture(short=1, full=2)
def no_leaks(scans: int) -> None:
    """Comes last, and so covers the scenarios before it in the same boot."""
    kmemleak = Path("/sys/kernel/debug/kmemleak")
    set_huc(False)
    for _ in range(scans + 1):
        time.sleep(3)
        kmemleak.write_text("scan")
    expect(not kmemleak.read_text(), kmemleak.read_text())
