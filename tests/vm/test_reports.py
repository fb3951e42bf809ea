# SPDX-License-Identifier: GPL-2.0
"""The report call: what it accepts, and the errno of each thing that it refuses."""

import os
import signal
import time
from pathlib import Path

from harness import (Task, call, defer, expect, expect_class, expect_stays, huc, report, reporter,
                     run, scenario, set_huc, start, stressors, wait_until)
from harness.rated import rate
from harness.reports import (INPUT_MAX, LIFETIME_SECONDS, OUTPUT_MAX, OUTPUT_SCREEN, REPORT_PIDFD,
                             SCHED_FLAG_HUC_REPORT, Report, give_the_seat)


def sleeper(user: str | None = None) -> Task:
    process = start("sleep infinity", user)
    process.wait_for(lambda: process.name == "sleep", "sleep to start")
    return process


def pidfd_of(task: Task) -> int:
    fd = os.pidfd_open(task.pid)
    defer(lambda: os.close(fd))
    return fd


def expect_answer(wanted: str, task: Task | int, **fields: int) -> None:
    answer = report(task, **{"input": INPUT_MAX, **fields})
    expect(answer == wanted, f"a report with {fields} got {answer}, not {wanted}")


def expect_unrated(task: Task) -> None:
    """Waits out a pass, in which a report that was wrongly kept would take effect."""
    expect_stays(task, "OTHER", seconds=1.3)
    state = huc(task)
    expect(float(state["in"]) == float(state["out"]) == 0, f"{task} was rated: {state}")


@scenario()
def good_reports_promote() -> None:
    typed_in, watched = sleeper(), sleeper()
    reporter()
    expect_answer("OK", typed_in)
    expect_class(typed_in, "HUCIN", within=0.5)
    expect_answer("OK", 0, flags=REPORT_PIDFD, pidfd=pidfd_of(watched), input=0,
                  output=OUTPUT_SCREEN)
    expect_class(watched, "HUCOUT", within=2)
    expect(os.sched_getscheduler(typed_in.pid) == os.SCHED_OTHER, "a report changed the policy")


@scenario()
def unknown_or_dead_process() -> None:
    reporter()
    expect_answer("ESRCH", 2**22 - 1)

    victim = start("sleep infinity")
    pidfd = pidfd_of(victim)
    victim.kill()
    wait_until(lambda: victim.stat(3) == "Z", "a zombie")
    expect_answer("ESRCH", victim)
    victim.wait()
    expect_answer("ESRCH", victim)
    expect_answer("ESRCH", 0, flags=REPORT_PIDFD, pidfd=pidfd)


@scenario()
def malformed_reports_change_nothing() -> None:
    target = sleeper()
    device = reporter()
    expect_answer("ERANGE", target, input=INPUT_MAX + 1)
    expect_answer("ERANGE", target, output=OUTPUT_MAX + 1)
    expect_answer("E2BIG", target, size=Report.SIZE - 8)
    expect_answer("E2BIG", target, size=Report.SIZE + 8, beyond=1)
    expect_answer("E2BIG", target, size=1 << 20)
    expect_answer("EBADF", 0, flags=REPORT_PIDFD, pidfd=999)
    expect_answer("EBADF", 0, flags=REPORT_PIDFD, pidfd=device.fileno())
    expect_answer("EINVAL", target, flags=1 << 31)
    expect_answer("EINVAL", target, sched_flags=SCHED_FLAG_HUC_REPORT | 1)
    expect_answer("EINVAL", target, sched_policy=os.SCHED_FIFO)
    expect_answer("EINVAL", target, reserved0=1)
    expect_answer("EINVAL", target, reserved1=1)
    expect_answer("EINVAL", target, pidfd=pidfd_of(target))
    expect_answer("EINVAL", target, flags=REPORT_PIDFD, pidfd=pidfd_of(target))
    expect_unrated(target)


@scenario()
def only_a_reporter_may_report() -> None:
    target = sleeper()
    expect_answer("EACCES", target)
    reporter().close()
    expect_answer("EACCES", target)
    expect_unrated(target)


@scenario()
def no_report_on_another_users_process() -> None:
    own, foreign = sleeper("user1"), sleeper("user2")
    give_the_seat("user1")

    def report_on_both() -> str:
        with reporter():
            return f"{report(own, input=INPUT_MAX)} {report(foreign, input=INPUT_MAX)}"

    answers = call(report_on_both, user="user1")
    expect(answers == "OK EPERM", f"its own and another's process got {answers}")
    expect_unrated(foreign)


@scenario()
def user_who_has_left_the_seat_promotes_nothing() -> None:
    own = sleeper("user1")
    give_the_seat("user1")
    rate([own], user="user1")
    expect_class(own, "HUCIN", within=10)
    give_the_seat("user2")
    expect_class(own, "OTHER", within=10)


@scenario()
def round_robin_interval_does_not_tell_who_is_promoted() -> None:
    promoted, ordinary = sleeper(), sleeper()
    reporter()
    expect_answer("OK", promoted)
    for task in (promoted, ordinary):
        os.sched_setaffinity(task.pid, [0])
        task.kill(signal.SIGSTOP)
    expect_class(promoted, "HUCIN")
    seen = [{os.sched_rr_get_interval(task.pid) for _ in range(20)}
            for task in (promoted, ordinary)]
    expect(seen[0] & seen[1], f"the two differ: {seen}")


@scenario(icount=True, cpus=2)
def round_robin_interval_does_not_tell_of_a_running_task_either() -> None:
    (loop,) = stressors(1)
    os.sched_setaffinity(loop.pid, [1])

    def ask() -> set[float]:
        os.sched_setaffinity(0, [0])
        return {os.sched_rr_get_interval(loop.pid) for _ in range(20)}
    ordinary = call(ask, "user2")
    rate([loop])
    expect_class(loop, "HUCIN")
    expect((promoted := call(ask, "user2")) == ordinary, f"{promoted} is not {ordinary}")


@scenario()
def status_names_no_process_that_hidepid_hides() -> None:
    give_the_seat("user2")
    theirs, own = rate([sleeper()]), rate([sleeper("user2")], user="user2")
    look = "mount -t proc -o hidepid={} proc /proc; setpriv --reuid user2 --regid user2 " \
        "--clear-groups cat /proc/huc"
    for hidepid, pids in (("off", {theirs.pid, own.pid}), ("invisible", {0, own.pid})):
        status = run(["unshare", "--mount", "sh", "-c", look.format(hidepid)])
        lines = (line.split() for line in status.splitlines())
        expect({int(words[1]) for words in lines if words[0] == "reporter:"} == pids, status)


@scenario()
def reports_are_kept_while_huc_is_off() -> None:
    target = sleeper()
    set_huc(False)
    reporter()
    expect_answer("OK", target)
    time.sleep(0.2)
    expect_class(target, "OTHER")

    set_huc(True)
    expect_class(target, "HUCIN", within=LIFETIME_SECONDS - 0.5)


@scenario()
def the_manuals_example_reporter() -> None:
    (program,) = stressors(1)
    start(["sh", "-c", f"{{ echo; sleep 99; }} | example-reporter {program.pid}"])
    expect_class(program, "HUCIN", within=5)
    status = Path("/proc/huc").read_text()
    expect(" example no-display\n" in status, f"its role is not shown:\n{status}")
    expect_class(program, "OTHER", within=15)
