# SPDX-License-Identifier: GPL-2.0
"""The patched X server by itself: without HuC, and what its accounting costs."""

import re

from harness import (Process, expect, expect_class, expect_stays, note, run, scenario, set_huc,
                     start, stressors)
from harness.x_clients import Client


def xvfb(display: int, options: str = "", user: str | None = None) -> Process:
    server = start(f"Xvfb :{display} -displayfd 1 -noreset -extension GLX "
                   f"-screen 0 640x640x24 {options}", user)
    server.wait_for(lambda: str(display) in server.output().splitlines(), "Xvfb", within=60)
    return server


def animation_on(display: int) -> Client:
    return Client(f"env DISPLAY=:{display} animate --fps 10", ready="frame")


@scenario(icount=True, cpus=1)
def works_as_before_without_the_device() -> None:
    hide_device = "mount -t tmpfs none /dev && exec Xvfb :1 -displayfd 1 -extension GLX"
    server = start(["unshare", "--mount", "sh", "-c", hide_device])
    server.wait_for(lambda: "1" in server.output().splitlines(), "Xvfb", within=60)
    client = animation_on(1)
    expect_stays([server, client], "OTHER", seconds=2)
    client.expect_more("frame", than=10)
    said = [line for line in server.output().splitlines() if "HuC" in line]
    expect(said == ["(II) HuC: not reporting: /dev/huc: No such file or directory"], str(said))


@scenario(icount=True, cpus=1)
def takes_effect_when_huc_is_switched_on_later() -> None:
    set_huc(False)
    xvfb(2)
    client, load = animation_on(2), stressors(4)
    expect_stays(client, "OTHER", seconds=1)
    set_huc(True)
    expect_class(client, "HUCOUT", within=2.5)
    expect_class(load, "OTHER")


@scenario(icount=True, cpus=1, timeout=400, soak=True)
def accounting_costs_under_3_percent() -> None:
    """Under icount, a rate is the inverse of an instruction count."""
    set_huc(False)
    xvfb(3, "-extension HuC")
    xvfb(4)
    too_slow = []
    for test in ("rect1", "rect10", "ftext", "aa10text", "shmput10", "shmput100"):
        without, with_ = (
            float(re.findall(r"([\d.]+)/sec", run(
                f"x11perf -display :{display} -repeat 1 -time 2 -{test}", within=90))[0])
            for display in (3, 4))
        note(f"{test}: {without:.0f}/s without the reporter, {with_:.0f}/s with it")
        if with_ < 0.97 * without:
            too_slow.append(test)
    expect(not too_slow, f"more than 3% slower: {too_slow}")
