# SPDX-License-Identifier: GPL-2.0
"""The guest and the harness give scenarios what they rely on."""

import os
import re
from pathlib import Path

from harness import (CpuMeter, call, click, expect, move_pointer, open_terminal, run, scenario,
                     start, stressors, wait_until)
from harness.baseline import restore_afterwards
from harness.diagnosis import what_threads_wait_for
from harness.lifecycle import fresh_start
from harness.placing import CGROUPS, Group
from harness.rated import hogs


@scenario()
def programs_start_as_ordinary_processes() -> None:
    policy = call(lambda: os.sched_getscheduler(0))
    expect(policy == str(os.SCHED_OTHER), f"a child of the harness has policy {policy}")
    expect(run("id -un", user="user2") == "user2\n", "the user was not changed")

    meter = CpuMeter(load=stressors(2))
    run("sleep 1")
    share = meter.shares()["load"]
    expect(0.45 < share <= 1.02, f"two busy loops on two CPUs measured {share:.0%}")


@scenario(icount=True, cpus=1)
def time_out_tells_what_each_thread_waits_for() -> None:
    sleeper, (hog,) = start("sleep 99"), hogs(1)
    sleeper.wait_for(lambda: "nanosleep" in sleeper.read("wchan"), "its sleep")
    said = what_threads_wait_for()
    for line in (rf"sleep\[{sleeper.pid}\]: S in \w*nanosleep, queue \w+, has not run",
                 rf"spin\[{hog.pid}\]: runnable, queue (input|played), has run", "state: on"):
        expect(re.search(line, said), f"nothing matches '{line}' in:\n{said}")


@scenario()
def what_a_scenario_leaves_is_cleared_away() -> None:
    left = [Path("/tmp/left/behind"), Path("/root/.config/left"), Path("/home/user1/left")]
    with fresh_start():
        restore_afterwards(whole_desktop=False)
        for path in left:
            path.parent.mkdir(exist_ok=True)
            path.touch()
        os.environ["LEFT"] = "behind"
        Group("left")
        Path("/sys/devices/system/cpu/cpu1/online").write_text("0")
    expect(not any(path.exists() for path in left), "a file is left")
    expect("LEFT" not in os.environ, "a variable is left")
    expect(not (CGROUPS / "cgroup.subtree_control").read_text().strip(), "a controller is left")
    expect(os.sysconf("SC_NPROCESSORS_ONLN") == 2, "a CPU is left offline")


@scenario(desktop=True)
def hardware_pointer_reaches_a_client() -> None:
    clicked = Path("/tmp/clicked")
    # The escape sequence has xterm send clicks to the program.
    terminal = open_terminal(["sh", "-c", rf"stty raw; printf '\033[?9h'; exec cat > {clicked}"])
    terminal.find("cat")
    move_pointer(200, 150)
    click()
    wait_until(lambda: clicked.read_bytes().startswith(b"\x1b[M"), "the click", within=5)
    position = run("xdotool getmouselocation")
    expect(position.startswith(("x:199 ", "x:200 ")), f"the pointer is at {position}")
