# SPDX-License-Identifier: GPL-2.0
"""Work without a window, which the desktop waits for."""

import os
import re
import statistics
import time
from contextlib import suppress

from ..builds import endless_build
from ..lifecycle import defer
from ..placing import cpus_used
from ..processes import Process, Task, all_tasks, run, start, stressors
from ..rated import hogs, rate, resume_rated
from ..sysctls import sysctl
from ..x_clients import Client
from .cast import latencies, played_game, probe, scratch, settle
from .law import Figure, Unit
from .stage import Scene


def _beside_a_game(client: Process, seconds: float, build: bool) -> tuple[Figure, Task]:
    game = played_game()
    if build:
        endless_build()
    settle()
    return Figure(statistics.mean(latencies(client, seconds)), Unit.MS), game


def service_beside_a_game(seconds: float, build: bool) -> Scene:
    service = start("periodic --rate 3 --work 20")
    figure, game = _beside_a_game(service, seconds, build)
    return Scene(figure, service, game)


def request_beside_a_game_and_a_build(seconds: float) -> Scene:
    """The client is as ordinary as the service. Its rate keeps no step with the tick."""
    socket = scratch() / "socket"
    service = probe(f"frame-helper {socket} 0.3")
    figure, game = _beside_a_game(start(f"periodic --rate 23 --helper {socket}"), seconds, True)
    return Scene(figure, service, game)


def pgrep_beside_an_animation(_seconds: float) -> Scene:
    """The window stands for a page in a browser, which draws as fast as it can."""
    def pgrep_ms() -> float:
        began = time.monotonic()
        run("pgrep -f spin", within=90)
        return 1e3 * (time.monotonic() - began)

    load = stressors(4)
    # The first one reads the disk.
    pgrep_ms()
    page = Client("animate --geometry 200x200+40+60 --fps 0 --work 10", ready="frame")
    settle()
    return Scene(Figure(pgrep_ms(), Unit.MS), load[0], page)


def yielding_beside_hogs() -> tuple[Task, Task, Task]:
    """Returns a HUCOUT task that spins on sched_yield(), a HUCIN hog and an ordinary one."""
    (ordinary,), spinner = stressors(1), start("spinners 1 yield")
    (typed_into,) = hogs(1, "HUCIN")
    rate([spinner], "HUCOUT")
    return spinner, typed_into, ordinary


def hog_beside_a_yielder(seconds: float) -> Scene:
    spinner, hog, _ = yielding_beside_hogs()
    time.sleep(1)
    return Scene(Figure(100 * cpus_used(seconds, hog=[hog])["hog"], Unit.CPU), hog, spinner)


def _longest_wait_ms(task: Task) -> float:
    # An idle worker may have retired.
    with suppress(FileNotFoundError, ProcessLookupError):
        return float(re.findall(r"wait_max\s*:\s*(\S+)", task.read("sched"))[0])
    return 0


def kernel_worker_beside_a_yielder(seconds: float) -> Scene:
    """The figure is the longest wait of any. Each write to a pty needs one."""
    sysctl("kernel.sched_schedstats", 1)
    workers = [task for task in all_tasks() if task.name.startswith("kworker/")]
    master, slave = os.openpty()
    defer(lambda: os.close(master))
    defer(lambda: os.close(slave))
    spinner, _, _ = yielding_beside_hogs()
    for worker in workers:
        with suppress(FileNotFoundError), open(f"/proc/{worker.pid}/sched", "w") as file:
            file.write("0")
    for _ in range(int(seconds * 10)):
        os.write(slave, b".")
        time.sleep(0.1)
    # A wait is counted only when it ends.
    spinner.kill()
    time.sleep(0.3)
    worst = max(workers, key=_longest_wait_ms)
    return Scene(Figure(_longest_wait_ms(worst), Unit.MS), worst, spinner)


def lock_with_an_earlier_waiter(_seconds: float) -> Scene:
    """Its owner has 50 ms of work to do, beside 32 loops."""
    waiter = start("lock-wait pi-queue 50 4")
    waiter.wait_for(lambda: waiter.stat(3) == "T", "the waiter to stop")
    load = stressors(32)
    resume_rated(waiter)
    waits = [float(line.split()[1]) for line in waiter.result().splitlines()]
    return Scene(Figure(statistics.mean(waits), Unit.MS), waiter, load[0])
