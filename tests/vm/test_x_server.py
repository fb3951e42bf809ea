# SPDX-License-Identifier: GPL-2.0
"""The patched X server by itself, without HuC."""

from harness import expect, expect_class, expect_stays, scenario, set_huc, start, stressors
from harness.x_clients import Client, xvfb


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
