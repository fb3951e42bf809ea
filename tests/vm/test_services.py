# SPDX-License-Identifier: GPL-2.0
"""Work on the user's behalf: servers on the loopback interface, and the window manager."""

import time

from harness import (expect, expect_class, expect_stays, huc, report, reporter, scenario, start)
from harness.rated import hogs, table
from harness.reports import INPUT_MAX, REPORT_SERVER
from harness.situations import paths
from harness.situations.cast import probe
from harness.x_clients import SCREEN

DESK = dict(icount=True, cpus=1, desktop=SCREEN, timeout=300)


@scenario(**DESK)
def server_by_tcp() -> None:
    paths.expect_as_if_unloaded(paths.frames_from_a_local_server("tcp"), "HUCOUT", seconds=2)


@scenario(**DESK, soak=True)
def server_by_udp() -> None:
    paths.expect_as_if_unloaded(paths.frames_from_a_local_server("udp"), "HUCOUT", seconds=2)


@scenario(icount=True, cpus=1)
def packets_are_not_credited_to_a_bystander() -> None:
    (hog,) = hogs(1)
    for protocol in ("tcp", "udp"):
        server = probe(f"frame-helper {protocol}:7071 1")
        client = start(f"periodic --rate 20 --helper {protocol}:7071")
        expect_stays([server, client], "OTHER", seconds=2.5)
        wakers = {edge["from"] for edge in table("edges") if edge["to"] == server.pid}
        expect(client.pid in wakers and hog.pid not in wakers, f"the server's wakers: {wakers}")


@scenario(**DESK, soak=True)
def compositing_window_manager_maps_windows_promptly() -> None:
    paths.expect_as_if_unloaded(paths.windows_under_xfwm4(), "HUCOUT")


@scenario(icount=True, cpus=1)
def what_a_compositor_launches_inherits_its_rating() -> None:
    manager = start(["sh", "-c", "sleep 1; sleep 9; :"])
    reporter()
    report(manager, flags=REPORT_SERVER, input=INPUT_MAX)
    time.sleep(1.3)
    launched = manager.find("sleep")
    expect_class(launched, "HUCIN")
    expect(huc(launched)["reason"] == "forked", f"it has {huc(launched)}")
