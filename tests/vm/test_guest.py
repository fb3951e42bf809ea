# SPDX-License-Identifier: GPL-2.0
"""The guest and the harness give scenarios what they rely on."""

import os
from pathlib import Path

from harness import (CpuMeter, call, click, expect, move_pointer, open_terminal, run, scenario,
                     stressors, wait_until)


@scenario()
def programs_start_as_ordinary_processes() -> None:
    policy = call(lambda: os.sched_getscheduler(0))
    expect(policy == str(os.SCHED_OTHER), f"a child of the harness has policy {policy}")
    expect(run("id -un", user="user2") == "user2\n", "the user was not changed")

    meter = CpuMeter(load=stressors(2))
    run("sleep 1")
    share = meter.shares()["load"]
    expect(0.45 < share <= 1.02, f"two busy loops on two CPUs measured {share:.0%}")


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
