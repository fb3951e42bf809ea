# SPDX-License-Identifier: GPL-2.0
"""Any process of the user at the seat may report, but only the display server is fully believed."""

import os
import time
from io import FileIO

from harness import (Process, Task, call, expect, huc, note, press, report, reporter,
                     scenario, start, stressors, wait_until)
from harness.placing import cpus_used
from harness.rated import rate
from harness.reports import DEVICE, INPUT_MAX, OUTPUT_SCREEN, give_the_seat


def claim_input(tasks: list[Task]) -> Process:
    outsider = start(["rate", str(INPUT_MAX), "0", *(str(task.pid) for task in tasks)], "user1")
    outsider.wait_for(lambda: "reported" in outsider.output(), "the first reports")
    return outsider


def played(tasks: list[Task]) -> int:
    return sum(huc(task)["attention"] == "100" for task in tasks)


@scenario(icount=True, cpus=1)
def job_that_reports_itself_gains_nothing_while_nobody_types() -> None:
    give_the_seat("user1")
    job, build = stressors(1, user="user1"), stressors(1)
    claim_input(job)
    wait_until(lambda: not played(job), "the last key to be forgotten", within=10)
    time.sleep(2)
    used = cpus_used(3, job=job, build=build)
    note(str(used))
    expect(used["build"] >= 0.4 and not played(job), "the job took the build's share")


@scenario(icount=True, cpus=1)
def outsider_makes_one_process_played_while_somebody_types() -> None:
    give_the_seat("user1")
    jobs = stressors(5, user="user1")
    claim_input(jobs)

    def press_and_count() -> int:
        press("shift")
        time.sleep(0.3)
        return played(jobs)

    wait_until(press_and_count, "one of them to be played", within=20)
    time.sleep(1.5)
    expect((most := max(press_and_count() for _ in range(5))) == 1, f"{most} were played")
    wait_until(lambda: not played(jobs), "the input to be forgotten", within=10)


@scenario(icount=True, cpus=1)
def reporter_that_has_the_keyboard_is_believed() -> None:
    give_the_seat("user1")
    games = stressors(2, user="user1")
    rate(games, user="user1")
    wait_until(lambda: played(games) == 2, "both to be played", within=5)


@scenario(icount=True, cpus=1)
def program_that_uses_up_the_opens_locks_nobody_out() -> None:
    give_the_seat("user1")
    hoard = "; ".join(f"exec {fd}< {DEVICE}" for fd in range(10, 18))
    greedy = start(["bash", "-ec", f"{hoard}; echo full; kill -STOP $$"], "user1")
    greedy.wait_for(lambda: "full" in greedy.output(), "eight opens")
    game = stressors(1, user="user1")
    rate(game, user="user1")
    wait_until(lambda: played(game), "the game to be played", within=5)
    expect(call(lambda: FileIO(DEVICE).readable(), user="user1") == "True", "a third program")


@scenario()
def own_process_may_be_rated_despite_its_capabilities() -> None:
    give_the_seat("user1")
    manager = start("setpriv --reuid user1 --regid user1 --clear-groups --inh-caps +wake_alarm "
                    "--ambient-caps +wake_alarm sleep infinity")
    manager.wait_for(lambda: manager.name == "sleep", "sleep to start")

    def report_and_reschedule() -> str:
        with reporter():
            answer = report(manager, output=OUTPUT_SCREEN)
        try:
            os.sched_setaffinity(manager.pid, [0])
        except PermissionError:
            return answer
        return "the right to set its affinity"

    answer = call(report_and_reschedule, user="user1")
    expect(answer == "OK", f"the report got {answer}")
