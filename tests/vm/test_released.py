# SPDX-License-Identifier: GPL-2.0
"""The released names and numbers, spelt out, so that no change to a header or a helper hides one.

test_reports.py does the same for the report call's layout and its errors.
"""

import errno
import fcntl
import json
import os
import struct
from pathlib import Path

from harness import (call, defer, expect, huc, report, reporter, run, scenario, start, sysctl,
                     wait_until)
from harness.rated import DEBUGFS, counters, hogs, table

SYSCTLS = {
    "huc_other_share": (10, 5, 90),
    "huc_quantum_us": (2000, 500, 100_000),
    "huc_epoch_us": (10_000, 2000, 50_000),
    "huc_loan_ms": (1500, 100, 30_000),
    "huc_decay": (0, 0, 2),
    "huc_edge_lifetime_s": (3, 1, 60),
    "huc_watchdog_ms": (5000, 1000, 60_000),
}
COUNTS = "refused_reports dropped_wakeups dropped_edges failed_allocations watchdog_trips"
PROCESS = "pid name class in out reason source level loan_us"


def expect_names(what: str, found, names: str) -> None:
    missing = set(names.split()) - set(found)
    expect(not missing, f"{what} has lost {sorted(missing)}")


def is_invalid(action) -> bool:
    try:
        action()
    except OSError as error:
        return error.errno == errno.EINVAL
    return False


@scenario()
def sysctls_keep_their_defaults_and_ranges() -> None:
    for name, (default, least, most) in SYSCTLS.items():
        name = f"kernel.{name}"
        expect(sysctl(name) == str(default), f"{name} is {sysctl(name)}")
        for value in (least - 1, most + 1):
            expect(is_invalid(lambda: sysctl(name, value)), f"{name} took {value}")
        for value in (least, most, default):
            expect(sysctl(name, value) == str(value), f"{name} did not take {value}")


@scenario()
def flags_and_the_ioctl_keep_their_numbers() -> None:
    device, server = reporter(), start("sleep infinity")

    def set_role(flags: int, name: bytes) -> None:
        fcntl.ioctl(device, 0x4010BB00, struct.pack("I12s", flags, name))

    for flags, sees in ((0x1, "no-display"), (0, "display")):
        set_role(flags, b"old-1")
        status = Path("/proc/huc").read_text()
        expect(f"reporter: {os.getpid()} old-1 {sees}\n" in status, status)
    expect(is_invalid(lambda: set_role(1 << 31, b"old")), "an unknown flag was taken")
    expect(is_invalid(lambda: set_role(0, b"Old")), "a name with a capital was taken")

    expect(report(server, flags=0x2, input=5, output=1_000_000) == "OK", "HUC_REPORT_SERVER")
    wanted = dict(reporter=os.getpid(), pid=server.pid, input=5, output=1_000_000, server=1)
    expect(any(wanted.items() <= row.items() for row in table("reports")), table("reports"))
    never = call(lambda: f"{report(0, flags=0x4)} {huc(os.getpid())['reason']}")
    expect(never == "OK never", f"HUC_REPORT_NEVER gave {never}")


@scenario()
def files_keep_their_keys_and_columns() -> None:
    (hog,) = hogs(1)
    for file in (f"{hog.pid}/huc", f"{hog.pid}/task/{hog.pid}/huc", "huc"):
        keys = [line.partition(":")[0] for line in Path("/proc", file).read_text().splitlines()]
        expect_names(file, keys, f"state reporter watchdog {COUNTS}" if file == "huc"
                     else "class in out reason source level quantum_us loan_us")
    expect_names("counters", counters(), f"state reporters edges watchdog {COUNTS}")
    levels = " ".join(f"{level}_queued {level}_us"
                      for level in ("kthread", "input", "output", "probation"))
    for file, columns in dict(cpus=f"cpu util fair_capacity {levels}",
                              edges="from to weight recent message handover",
                              reports="reporter pid input output server").items():
        expect_names(file, (DEBUGFS / file).read_text().splitlines()[0].split(), columns)
    expect_names("tracefs", os.listdir("/sys/kernel/tracing/events/huc"),
                 "huc_report huc_wakeup huc_rating huc_level huc_pass")


@scenario()
def hucctl_keeps_its_json_keys() -> None:
    def hucctl(arguments: str, keys: str):
        expect_names(arguments, found := json.loads(run(f"hucctl {arguments} --json")), keys)
        return found

    (hog,) = hogs(1)
    status = hucctl("status", "state reporters drops watchdog cpu_percent")
    expect_names("a reporter", status["reporters"][0], "pid name role sees_display")
    expect_names("cpu_percent", status["cpu_percent"], "HUCIN HUCOUT OTHER idle unknown")
    hucctl("on", "state")
    top = hucctl("top -d 0.2", "state reporters processes")
    expect_names("top's process", top["processes"][0], f"{PROCESS} cpu_percent dispatch_ms")
    (why,) = hucctl(f"why {hog.pid}", "processes")["processes"]
    expect_names("why's process", why, f"{PROCESS} origin chain explanation")
    expect_names("a link of the chain", why["chain"][0], "pid name reason")

    start(["sh", "-c", "while echo; do sleep 0.05; done | cat"])
    graph = wait_until(lambda: (now := hucctl("graph", "nodes edges"))["edges"] and now, "an edge")
    expect_names("an edge", graph["edges"][0], "from to weight handover")
    expect_names("a node", graph["nodes"][0], "pid name")

    recording = Path("/tmp/released.json")
    defer(lambda: recording.unlink(missing_ok=True))
    hucctl(f"trace -s 0.2 -o {recording}", "file events lost")
    doctor = start("hucctl doctor --json")
    doctor.wait()
    expect_names("doctor", found := json.loads(doctor.output()), "healthy checks")
    expect_names("a check", found["checks"][0], "name verdict finding fix")
