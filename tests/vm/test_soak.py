# SPDX-License-Identifier: GPL-2.0
"""Torture on a debug kernel with parallel vCPUs: each once briefly, and once in full for --soak."""

import errno
import itertools
import os
import re
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from harness import (Task, call, defer, expect, expect_class, note, report, run, set_huc, start,
                     stressors, sysctl)
from harness.lifecycle import fresh_start
from harness.rated import counters, events, hogs, rate, rated_run
from harness.reports import DEVICE
from harness.torture import suspend_once, torture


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
    for _ in range(cycles):
        suspend_once()
        expect_class(busy, "HUCIN", within=3)


@torture(short=4, full=300)
def tangled_waits(seconds: int) -> None:
    before = events()["deputy"]
    stressors(2)
    for second in range(seconds):
        # Each gets a new loan for its children, who would be ordinary by the next.
        tangles = [rated_run(f"exec tangle {2 * second + it}") for it in (0, 1)]
        time.sleep(1)
        set_huc(second % 4 != 3)
        for tangle in tangles:
            tangle.kill()
        run("pkill -x rate")
        set_huc(True)
    note(f"{events()['deputy'] - before} deputies")
    expect(events()["deputy"] > before + seconds, "hardly a wait was followed")


def huc_objects() -> int:
    """The live allocations that HuC's Rust has made, from slub_debug's records."""
    traces = map(Path.read_text, Path("/sys/kernel/debug/slab").glob("kmalloc-*/alloc_traces"))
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


@torture(short=1500, full=30_000)
def random_calls(steps: int) -> None:
    for path in Path("/proc/sys/kernel").glob("huc*"):
        sysctl(f"kernel.{path.name}", path.read_text())
    answers = dict(map(str.split, run(f"huc-fuzz 1 {steps}", within=850).splitlines()))
    note(str(answers))
    expect({"OK", "EINVAL", "ERANGE", "E2BIG", "EFAULT", "EPERM"} <= answers.keys()
           <= {"OK", "EINVAL", "ERANGE", "E2BIG", "EFAULT", "EPERM", "EACCES", "ESRCH", "EBADF",
               "EAGAIN"}, "an errno is missing, or is not in the manual")


@torture(short=1, full=2, timeout=1500)
def scheduler_stressors(instances: int) -> None:
    """Three of stress-ng's scheduler class, or in full all of it."""
    sysctl("kernel.huc_loan_ms", 30_000)
    stressors(1)
    # The guest's kernel has no taskstats.
    whole = "--class scheduler --exclude netlink-task"
    which = "--with switch,schedpolicy,affinity" if instances == 1 else whole
    process = rated_run(f"cd /tmp; exec stress-ng --seq {instances} {which} --timeout 1")
    status = process.wait(within=1400)
    verdicts = dict(re.findall(r"\] (passed|failed|skipped): (\d+)", process.output()))
    note(f"instances: {verdicts}")
    # 3: some stressor lacked a resource.
    expect(status in (0, 3) and verdicts["failed"] == "0", process.output()[-3000:])


def fail_each_allocation(action: Callable[[], object]) -> None:
    """Runs `action` with its first allocation failing, then its second, and so on to its last."""
    nth = os.open("/proc/thread-self/fail-nth", os.O_RDWR)
    for count in itertools.count(1):
        os.pwrite(nth, b"%d" % count, 0)
        try:
            action()
        except OSError as error:
            expect(error.errno == errno.ENOMEM, f"{action}: {error}")
        unreached = int(os.pread(nth, 20, 0))
        os.pwrite(nth, b"0", 0)
        if unreached:
            return


@torture(short=1, full=2)
def failed_allocations(rounds: int) -> None:
    busy = hogs(1)
    for name, value in (("verbose", "0"), ("ignore-gfp-wait", "N")):
        setting = Path("/sys/kernel/debug/failslab", name)
        defer(partial(setting.write_text, setting.read_text()))
        setting.write_text(value)

    def fork() -> None:
        os.waitpid(os.fork() or os._exit(0), 0)

    def switch() -> None:
        for state in "01":
            Path("/proc/sys/kernel/huc").write_text(state)

    def send_report() -> None:
        with open(DEVICE):
            expect(report(busy[0], input=1) in ("OK", "ENOMEM"), "the report's errno")

    def failures_in(action: Callable[[], object]) -> int:
        before = int(counters()["failed_allocations"])
        call(lambda: fail_each_allocation(action), within=600)
        note(f"{action.__name__}: {(failed := int(counters()['failed_allocations']) - before)}")
        return failed

    for _ in range(rounds):
        # Linux's own allocations vary from fork to fork, so a sweep can step over one of HuC's.
        expect(any(failures_in(fork) >= 3 for _ in range(4)), "too few of HuC's allocations failed")
        failures_in(switch), failures_in(send_report)
    expect(sysctl("kernel.huc") == "1", "HuC did not come back on")
    expect_class(busy, "HUCIN", within=2)


@torture(short=1, full=2)
def no_leaks(scans: int) -> None:
    """It covers its own load and, coming last, the scenarios before it in the same boot."""
    kmemleak = Path("/sys/kernel/debug/kmemleak")
    with fresh_start():
        mixed_load()
        time.sleep(2)
    set_huc(False)
    for _ in range(scans + 1):
        time.sleep(3)
        kmemleak.write_text("scan")
    expect(not kmemleak.read_text(), kmemleak.read_text())
