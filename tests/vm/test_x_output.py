# SPDX-License-Identifier: GPL-2.0
"""Which drawing earns a rating from the X server."""

import time

from harness import expect, expect_class, expect_stays, huc, note, scenario, start, stressors
from harness.x_clients import REMOTE, Client, animation, listener


@scenario(icount=True, cpus=1, soak_cpus=2, desktop=True)
def only_drawing_on_the_screen_counts() -> None:
    shown = [animation(100 * n, 50, f"--draw {how}")
             for n, how in enumerate(("core", "render", "shm", "present"))]
    unseen = [animation(100 * n, 200, f"--draw {how}") for n, how in enumerate(("pixmap", "claim"))]
    load = stressors(4)
    expect_class(unseen, "OTHER", within=10)
    expect_class(shown, "HUCOUT")
    expect_stays([*unseen, *load], "OTHER", seconds=1)


@scenario(icount=True, cpus=1, soak_cpus=2, desktop=True)
def rating_follows_visible_area_and_frame_rate() -> None:
    whole, half, slow = animation(100, 100), animation(300, 100), animation(500, 100, "--fps 5")
    listener("core", 332, 50)
    half.move(300, 100)
    slow.focus()
    stressors(4)
    time.sleep(7)
    ratings = [float(huc(client)["out"]) for client in (whole, half, slow)]
    note(f"whole, half covered, half the frames: {ratings}")
    for rating in ratings[1:]:
        expect(0.35 <= rating / ratings[0] <= 0.65, "half the change should earn half the rating")


@scenario(icount=True, cpus=1, soak_cpus=2, desktop=True)
def new_window_is_rated_before_it_draws() -> None:
    load = stressors(4)
    blank = listener("core", 100, 100)
    expect_class(blank, "HUCOUT", within=0.2)
    expect_class(load, "OTHER")


@scenario(icount=True, cpus=1, soak_cpus=2, desktop=REMOTE, timeout=150)
def opengl_client_is_promoted() -> None:
    gears = start("env GALLIUM_DRIVER=softpipe glxgears -geometry 100x100+50+50")
    expect_class(gears, "HUCOUT", within=60)
    control = Client("animate --draw pixmap --geometry 100x100+300+50", ready="frame")
    load = stressors(4)
    # By now the rating that a window earns by appearing has gone from both.
    expect_class(control, "OTHER", within=10)
    expect_stays(gears, "HUCOUT", seconds=2)
    expect_class(load, "OTHER")
