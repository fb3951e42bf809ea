# SPDX-License-Identifier: GPL-2.0
"""When memory is short the user's pages stay, and when it runs out the job dies."""

import re
import signal
import time

from harness import expect, huc, note, scenario, start, sysctl, wait_until
from harness.lifecycle import use_controllers
from harness.pressure.devices import meminfo_mib
from harness.pressure.floods import build, load_group
from harness.pressure.memory_scenes import oom_kills, small_machine
from harness.rated import events, rate

TIMED = dict(icount=True, cpus=1, doublings=1, timeout=150)
MIB = 256


def idle_program(mib, prefix=""):
    process = start(f"{prefix} sweep {mib} 0 wait")
    process.wait_for(lambda: "ready" in process.output(), "its memory to fill", within=60)
    return process


def application(mib, prefix=""):
    """It is attended to for a moment, and then left."""
    process = idle_program(mib, prefix)
    reporter = rate([process])
    process.wait_for(lambda: huc(process)["memory"] in ("spared", "remembered"), "a pass", 5)
    reporter.kill()
    return process


def swapped_mib(task):
    return int(re.search(r"VmSwap:\s+(\d+)", task.read("status"))[1]) / 1024


def sweep_ms(process):
    before = process.output().count("took")
    process.kill(signal.SIGUSR1)
    process.wait_for(lambda: process.output().count("took") > before, "a sweep", within=60)
    return float(process.output().split()[-1])


@scenario(**TIMED)
def window_that_was_left_stays_in_memory():
    small_machine("disk", MIB)
    window, other = application(24), idle_program(24)
    alone = sweep_ms(window)
    build(4, 3 * MIB // 8)
    wait_until(lambda: swapped_mib(other) > 20, "an idle program to be swapped out", within=60)
    time.sleep(2)
    lost, back = swapped_mib(window), sweep_ms(window)
    note(f"{lost:.1f} MiB of 24 are in swap; a sweep takes {back:.1f} ms, and {alone:.1f} alone")
    expect(lost < 2, "the window has been swapped out")

    sysctl("kernel.huc_memory", 0)
    wait_until(lambda: swapped_mib(window) > 12, "the window to go with the rule off", within=60)


@scenario(**TIMED)
def job_that_thrashes_for_a_left_window_gets_its_memory():
    small_machine("disk", MIB)
    window, before = application(56), events()["memory_given_up"]
    expect(huc(window)["memory"] == "spared", "the window is not spared")
    job = start("sweep 168 0")
    job.wait_for(lambda: swapped_mib(window) > 16, "the window to give way", within=60)
    expect(events()["memory_given_up"] > before, "it gave way for some other reason")


@scenario(**TIMED)
def nobody_is_killed_for_the_sake_of_spared_pages():
    """The job's pages are locked, so it fits only if the window's go."""
    small_machine("disk", MIB)
    window, before = application(56), oom_kills()
    rate([window])
    mib = sum(map(meminfo_mib, ("MemFree", "Active", "Inactive"))) - 40
    script = f"import ctypes; ctypes.CDLL(None).mlockall(2); bytearray({mib} << 20); print('fits')"
    began = time.monotonic()
    expect("fits" in start(["python3", "-c", script]).result(within=90), "the job did not fit")
    note(f"it takes {time.monotonic() - began:.1f} s")
    expect(window.is_alive() and oom_kills() == before, "somebody was killed")
    expect(swapped_mib(window) > 16, "the window's pages were not in the way")


@scenario(**TIMED)
def compiler_is_killed_and_not_the_application():
    small_machine("none", MIB)
    window, before = application(56), oom_kills()
    suspended = events()["memory_suspended"]
    build(12, 24)
    wait_until(lambda: oom_kills() >= before + 3 or not window.is_alive(), "three kills", 90)
    expect(window.is_alive(), "the application was killed")
    expect(events()["memory_suspended"] > suspended, "somebody died while pages were spared")

    sysctl("kernel.huc_memory", 0)
    wait_until(lambda: not window.is_alive(), "the application to die with the rule off", 90)


@scenario(**TIMED)
def application_that_leaks_is_still_killed():
    small_machine("none", MIB)
    bystanders, before = [idle_program(8) for _ in range(3)], oom_kills()
    script = "import time; time.sleep(2); leak = [bytearray(b'x' * 2**20) for _ in range(999)]"
    leaker = start(["python3", "-c", script])
    rate([leaker])
    expect(leaker.wait(within=90) == -signal.SIGKILL, "the leak was not killed")
    expect(oom_kills() == before + 1 and all(it.is_alive() for it in bystanders), "others died too")


@scenario(**TIMED)
def oom_score_adj_still_binds():
    small_machine("none", MIB)
    window, before = application(32, "choom -n 500 --"), oom_kills()
    build(12, 24)
    wait_until(lambda: oom_kills() > before, "a kill", within=90)
    wait_until(lambda: not window.is_alive(), "the application to be the first", within=1)


@scenario(**TIMED)
def memory_max_still_binds():
    small_machine("zram", MIB)
    group = load_group()
    group.path.mkdir(parents=True)
    use_controllers("memory")
    window = application(32, f"sh -c 'echo 0 > {group.path}/cgroup.procs; exec \"$@\"' sh")
    expect(huc(window)["memory"] == "spared", "the window is not spared")
    (group.path / "memory.max").write_text("16M")
    expect(window.is_alive() and swapped_mib(window) > 15, "memory.max took none of its pages")
