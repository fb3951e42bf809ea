# SPDX-License-Identifier: GPL-2.0
"""HuC fails safe, and keeps users apart."""

import errno
import os
import signal
import time
from io import FileIO
from pathlib import Path

from harness import (call, defer, expect, expect_class, expect_stays, huc, note, report, reporter,
                     scenario, start, stressors, sysctl, wait_until)
from harness.placing import cpus_used
from harness.rated import counters, events, hogs, rate, table
from harness.reports import DEVICE


def open_to_all() -> None:
    mode = os.stat(DEVICE).st_mode
    os.chmod(DEVICE, 0o666)
    defer(lambda: os.chmod(DEVICE, mode))


@scenario(icount=True, cpus=1)
def ratings_of_a_stopped_or_killed_reporter_expire() -> None:
    busy = stressors(1)
    stopped = rate(busy)
    stopped.kill(signal.SIGSTOP)
    note(f"stopped: OTHER after {expect_class([*busy, stopped], 'OTHER', within=8):.1f} s")
    stopped.kill(signal.SIGCONT)
    expect_class(busy, "HUCIN", within=2)
    stopped.kill()
    expect_class(busy, "OTHER", within=0.3)


@scenario(icount=True, cpus=1)
def rating_outlives_one_of_its_two_reporters() -> None:
    busy = stressors(1)
    typing, _ = rate(busy, "HUCIN"), rate(busy, "HUCOUT")
    expect_class(busy, "HUCIN")
    typing.kill()
    typing.wait()
    expect_class(busy, "HUCOUT", within=0.3)


@scenario(icount=True, cpus=1)
def one_user_cannot_read_or_starve_another() -> None:
    open_to_all()
    theirs, mine = stressors(1, user="user2"), stressors(20, user="user1")
    rate(mine[:10], "HUCIN", user="user1"), rate(mine[10:], "HUCOUT", user="user1")
    expect(cpus_used(2, theirs=theirs)["theirs"] >= 0.08, "user1 took more than HuC's share")

    def read(task) -> str:
        try:
            return huc(task)["class"]
        except OSError as error:
            return errno.errorcode[error.errno]
    for task in mine[1:]:
        task.kill()
    expect(call(lambda: read(mine[0]), user="user2") == "EACCES", "user2 read user1's rating")


def open_until_refused() -> str:
    devices = []
    try:
        while len(devices) < 100:
            devices.append(FileIO(DEVICE))
    except OSError as error:
        return f"{len(devices)} {errno.errorcode[error.errno]}"
    return "no limit"


@scenario(icount=True, cpus=1)
def limits_on_reporters_and_reports_give_an_errno() -> None:
    open_to_all()
    expect(call(open_until_refused, user="user1") == "8 EUSERS", "the limit on reporters")

    sleepers = start(["sh", "-c", "mkfifo /tmp/never; " + ": < /tmp/never & " * 513 + "wait"])
    sleepers.wait_for(lambda: len(sleepers.children()) == 513, "the processes")
    tasks = sleepers.children()
    reporter()
    answers = [report(task, input=1) for task in tasks]
    expect(answers == ["OK"] * 512 + ["ENOSPC"], f"513 processes: {set(answers)}")
    expect(report(tasks[0]) == report(tasks[-1], input=1) == "OK", "a withdrawal made no room")

    expect(any(report(tasks[1], input=1) == "EAGAIN" for _ in range(50_000)), "no rate limit")
    time.sleep(0.1)
    expect(report(tasks[1], input=1) == "OK", "the rate limit does not let go")


@scenario(icount=True, cpus=1)
def storm_of_wakeups_is_dropped_and_counted() -> None:
    busy, before = hogs(1), int(counters()["dropped_wakeups"])
    sysctl("kernel.huc_other_share", 90)
    storm = start("wake-storm 80")
    storm.wait_for(lambda: int(counters()["dropped_wakeups"]) > before, "a drop")
    expect_stays(busy, "HUCIN", seconds=2)
    note(f"{counters()['edges']} edges, {counters()['dropped_wakeups']} wake-ups dropped")


@scenario(icount=True, cpus=1)
def tunables_are_range_checked() -> None:
    ranges = {"huc_io": (0, 1), "huc_memory": (0, 1),
              "huc": (0, 1), "huc_quantum_us": (500, 100_000), "huc_epoch_us": (2000, 50_000),
              "huc_other_share": (5, 90), "huc_loan_ms": (100, 30_000), "huc_decay": (0, 2),
              "huc_edge_lifetime_s": (1, 60), "huc_watchdog_ms": (1000, 60_000)}
    expect({path.name for path in Path("/proc/sys/kernel").glob("huc*")} == ranges.keys(),
           "a tunable is not tested")
    for name, (least, most) in ranges.items():
        for good in (least, most):
            expect(sysctl(f"kernel.{name}", good) == str(good), f"{name} refused {good}")
        for bad in (least - 1, most + 1, "yes", 2**32 + 1):
            try:
                Path("/proc/sys/kernel", name).write_text(str(bad))
            except OSError as error:
                expect(error.errno == errno.EINVAL, f"{name}={bad}: {error}")
            expect(sysctl(f"kernel.{name}") == str(most), f"{name} took {bad}")


@scenario(icount=True, cpus=1)
def edges_decay_by_the_chosen_policy() -> None:
    hogs(1)
    sysctl("kernel.huc_edge_lifetime_s", 7)
    for policy, (least, most) in enumerate([(2, 6), (9, 13), (6.5, 8.9)]):
        sysctl("kernel.huc_decay", policy)
        # Ten wake-ups within a fraction of a second, and then no more.
        pair = start(["bash", "-c", "{ sleep .3; for i in {1..10}; do echo; read -t .02 <> <(:); "
                      "done; exec sleep 99; } | wc"])
        reader = pair.find("wc")

        def has_edge() -> bool:
            return any(edge["to"] == reader.pid for edge in table("edges"))
        wait_until(has_edge, "the edge", within=5)
        started = time.monotonic()
        wait_until(lambda: not has_edge(), "the edge to decay", within=most)
        note(f"policy {policy}: {time.monotonic() - started:.1f} s")
        expect(time.monotonic() - started >= least, "the edge went too soon")


@scenario(icount=True, cpus=1)
def tracepoints_tell_the_story() -> None:
    tracing = Path("/sys/kernel/tracing")
    (tracing / "events/huc/enable").write_text("1")
    defer(lambda: (tracing / "events/huc/enable").write_text("0"))
    shell = start(["sh", "-c", "while sleep 0.1; do echo; done | cat"])
    writer, reader = shell.find("sh"), shell.find("cat")
    source = rate([writer])
    time.sleep(2)
    trace = (tracing / "trace").read_text()
    for line in (f"huc_report: reporter={source.pid} pid={writer.pid} input=5 output=0",
                 f"huc_rating: pid={writer.pid} in=1000 out=0 reason=reported source={source.pid}",
                 f"huc_wakeup: from={writer.pid} to={reader.pid} via=message lent=1",
                 f"huc_level: tid={reader.pid} from=other to=input", "huc_pass: sources=2"):
        expect(line in trace, f"the trace lacks '{line}'")


@scenario(icount=True, cpus=1)
def decisions_are_counted() -> None:
    stressors(1)
    before = events()
    hogs(1, "HUCOUT")
    rate([start(["sh", "-c", "while sleep 0.1; do :; done"])])
    time.sleep(2)
    risen = {name for name, count in events().items() if count > before[name]}
    note(" ".join(sorted(risen)))
    wanted = {"to_input", "to_output", "to_probation", "fork_loan", "piece_paid"}
    expect(wanted <= risen, f"not counted: {wanted - risen}")
    unrelated = {"pad_input", "remapper_loan", "donation", "pushed", "kept_never"}
    expect(not unrelated & risen, f"counted for nothing: {unrelated & risen}")
