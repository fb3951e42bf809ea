# SPDX-License-Identifier: GPL-2.0
"""What HuC costs. Under icount, a time is a count of instructions."""

import itertools
import os
import re
import signal
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from harness import (Process, Task, defer, host, open_terminal, run, set_huc, start, start_desktop,
                     stop_desktop, wait_until)
from harness.builds import make
from harness.disks import encrypted_write
from harness.rated import rate
from harness.tracing import trace
from harness.x_clients import xvfb

from .trial import Trial, reading

# The command, the processes that it forks, and the operations that it makes.
WAKERS = {
    "pipe": ("perf bench sched pipe -l 30000", 1, 30_000),
    "messaging": ("perf bench sched messaging -g 1 -l 200", 40, 80_000),
    "futex": ("futex-pong 60000", 0, 60_000),
    "one_serving_32": ("serve-many 32 30000", 32, 30_000),
}
X_TESTS = ("ftext", "aa10text", "rect1", "rect10", "shmput10", "shmput100")
FORKS = 100
# For the ratings of a desktop that has just started to fade.
QUIET_SECONDS = 12


def states(trial: Trial, *names: str) -> Iterator[str]:
    """Switches HuC to each state in turn, if this kernel has it."""
    if trial.arm.name == "unpatched":
        yield "off"
        return
    for name in names:
        set_huc(name != "off")
        yield name


def promote_all(parent: Process, children: int) -> None:
    parent.wait_for(lambda: len(parent.children()) == children, f"{children} children")
    rate([parent, *parent.children()], "HUCOUT")


def wakeups(trial: Trial) -> None:
    stop_desktop()
    run("perf bench sched pipe -l 1")
    for state in states(trial, "off", "on", "promoted"):
        for name, (command, children, operations) in WAKERS.items():
            process = start(command)
            if state == "promoted":
                promote_all(process, children)
            seconds = re.findall(r"(?:Total time:|seconds) ([\d.]+)", process.result(within=120))
            reading(state, **{f"{name}_ns": 1e9 * float(seconds[0]) / operations})


def scale(trial: Trial) -> None:
    """A full machine has a busy loop for each CPU, which is promoted when the two players are."""
    stop_desktop()
    # Otherwise another CPU would do half of the wake-up, outside the count.
    features = Path("/sys/kernel/debug/sched/features")
    features.write_text("NO_TTWU_QUEUE")
    defer(lambda: features.write_text("TTWU_QUEUE"))
    machines = {"idle": 0, "full": os.cpu_count()}
    # In this order, since the desk counts as attended for seconds after a rating has ended.
    for state in states(trial, "off", "on", "attended", "promoted"):
        if state == "attended":
            rate([start("sleep infinity")], "HUCOUT")
        for (machine, loops), threads in itertools.product(machines.items(), (1, 1000)):
            game = start(f"ping-pong {threads} {loops} {trial.seconds}")
            game.wait_for(lambda: game.output().count("ready") == 2, "the players", within=300)
            others = game.children()
            reporter = rate([game, *others], "HUCOUT") if state == "promoted" else None
            host.request("spans", condition=None)
            game.kill(signal.SIGUSR1)
            game.result(within=300)
            host.request("spans", condition=f"{machine}, {threads} thread(s), {state}")
            if reporter:
                reporter.kill()
            wait_until(lambda: not any(map(is_running, others)), "the others to end", within=300)


def is_running(task: Task) -> bool:
    try:
        return task.stat(3) != "Z"
    except OSError:
        return False


def small_compile() -> str:
    return make("-s -j4 " + " ".join(
        f"/tmp/compiled/{name}" for name in ("rate", "wake-storm", "serve-many", "frame-helper")))


def time_off_and_on(trial: Trial, **commands: str) -> None:
    stop_desktop()
    for name, command in commands.items():
        # The first one reads the disk.
        run(command, within=300)
        for state in states(trial, "off", "on"):
            printed = run(["bash", "-c", f"TIMEFORMAT=%R; time {command}"], within=300)
            reading(state, **{f"{name}_ms": 1e3 * float(printed.split()[-1])})


def compile_alone(trial: Trial) -> None:
    time_off_and_on(trial, compile=small_compile())


def unattended(trial: Trial) -> None:
    time_off_and_on(trial, messaging=WAKERS["messaging"][0], compile=small_compile(),
                    encrypted_write=encrypted_write())


def x11perf(trial: Trial) -> None:
    stop_desktop()
    set_huc(False)
    for display, (state, options) in enumerate([("off", "-extension HuC"), ("on", "")], 3):
        xvfb(display, options)
        for test in X_TESTS:
            printed = run(f"x11perf -display :{display} -repeat 1 -time 1 -{test}", within=90)
            reading(state, **{f"{test}_per_s": float(re.findall(r"([\d.]+)/sec", printed)[0])})


def timer_interrupts() -> int:
    return int(re.findall(r"LOC: +(\d+)", Path("/proc/interrupts").read_text())[0])


def footprint(trial: Trial) -> None:
    """HuC's memory is the difference between the two kernels, and three words in task_struct."""
    start_desktop()
    open_terminal("sh")
    with trace("kmem/kmalloc") as recording:
        run(["sh", "-c", ": & " * FORKS + "wait"])
    allocated = sum(map(int, re.findall(r"bytes_alloc=(\d+)", recording.text)))
    reading(next(states(trial, "on")), kmalloc_bytes_per_fork=allocated / FORKS)

    for state in states(trial, "on", "off"):
        time.sleep(QUIET_SECONDS)
        before = timer_interrupts()
        time.sleep(trial.seconds)
        reading(state, idle_timer_interrupts_per_s=(timer_interrupts() - before) / trial.seconds)


WORKLOADS: dict[str, Callable[[Trial], None]] = {
    "wakeups": wakeups, "compile": compile_alone, "x11perf": x11perf, "footprint": footprint,
    "scale": scale, "unattended": unattended,
}
