# SPDX-License-Identifier: GPL-2.0
"""The area of a frame, and the hovering that is input, as the X server reports them."""

import time

from harness import defer, expect, note, run, scenario, stressors
from harness.attention import (WATCHED, expect_areas, expect_hovering_counts_only_if_answered,
                               reported)
from harness.x_clients import SCREEN, Client

DESK = dict(icount=True, cpus=1, desktop=True)


def sketch(geometry: str, how: str) -> Client:
    return Client(f"sketch {geometry} {how}", ready="ready")


@scenario(**DESK)
def area_is_that_of_one_frame() -> None:
    stressors(1)
    fast = sketch("48x16+700+50", "whole 2000")
    corners = sketch("300x200+700+100", "corners 1000")
    sprite = sketch("300x200+700+400", "sprite 50")
    expect_areas({fast: 48 * 16, corners: 2 * 16 * 16, sprite: range(2 * 16 * 16, WATCHED // 2)})
    fast.kill()
    corners.kill()
    # Each of the server's samples holds two steps of this one.
    quick = sketch("300x200+9+400", "sprite 125")
    expect_areas({quick: range(2 * 16 * 16, WATCHED)})
    quick.kill()
    # The next window has the same ID, and the window manager would give it the old one's size.
    time.sleep(0.5)

    tiles = sketch("320x200+350+400", "tiles 2")
    starved = sketch("320x200+350+100", "whole 0.55")
    # Only the bounds of many tiles are kept, and where those overlap the frame ends early.
    expect_areas({tiles: range(WATCHED, 320 * 200 + 1), starved: 320 * 200}, seconds=5)


@scenario(icount=True, cpus=1, desktop=SCREEN, soak=True)
def tiles_count_whole_when_only_some_are_measured() -> None:
    """This screen has no Damage object, so the server samples long runs of requests."""
    stressors(1)
    for fps in (2, 25):
        tiles = sketch("320x200+350+400", f"tiles {fps}")
        expect_areas({tiles: range(320 * 200 * 3 // 4, 320 * 200 + 1)}, seconds=4)
        tiles.kill()


@scenario(**DESK)
def background_has_no_area() -> None:
    stressors(1)
    root = sketch("320x200+700+50", "whole 5 root")
    desktop = sketch("320x200+9+400", "whole 5 desktop")
    expect_areas({root: 1, desktop: 1})


@scenario(**DESK)
def area_follows_the_desktops_dpi() -> None:
    stressors(1)
    client = sketch("320x200+50+50", "whole 5")
    defer(lambda: run("xprop -root -remove RESOURCE_MANAGER"))
    for dpi, scale in (("192.0", 2), ("9" * 20, 4), ("1", 1)):
        run(["xprop", "-root", "-f", "RESOURCE_MANAGER", "8s", "-set", "RESOURCE_MANAGER",
             f"Xft.antialias:\t1\nXft.dpi:\t{dpi}"])
        expect_areas({client: 320 * 200 // scale**2}, seconds=0)


@scenario(**DESK)
def large_frame_is_reported_at_once() -> None:
    stressors(1)
    client = sketch("320x200+50+50", "corners 5")
    for _ in range(3):
        expect_areas({client: 2 * 16 * 16}, seconds=0)
        # A window that appears counts as drawn. Just after a tick, the next is far off.
        run(f"xdotool windowunmap --sync {client.id} windowmap --sync {client.id}")
        time.sleep(0.05)
        note(str(report := reported(client)))
        expect(report["area"] == 320 * 200, "it waited for the tick")


@scenario(**DESK)
def hovering_counts_only_if_answered() -> None:
    expect_hovering_counts_only_if_answered(sketch)
