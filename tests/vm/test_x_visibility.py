# SPDX-License-Identifier: GPL-2.0
"""Windows that keep drawing where nobody can see them."""

import fcntl
import os
import struct
from pathlib import Path

from harness import Task, defer, expect, expect_class, expect_stays, run, scenario, stressors
from harness.x_clients import REMOTE, Client, animation, compositor, listener

VT_GETSTATE, VT_ACTIVATE = 0x5603, 0x5606
SPARE_VT = 12

# The longest that a withdrawn rating takes to reach zero.
FADE = 10


def expect_only(seen: list[Task], unseen: list[Client], load: list[Task]) -> None:
    expect_class([*unseen], "OTHER", within=FADE)
    for client in unseen:
        client.expect_more("frame", than=client.count("frame"))
    expect_class(seen, "HUCOUT")
    expect_stays([*unseen, *load], "OTHER", seconds=1)


def hide_windows(seen: list[Task]) -> None:
    covered, iconified, elsewhere = (animation(x, 100) for x in (50, 300, 400))
    # The window manager would keep a part of it on the screen.
    off_screen = animation(500, 100, "--unmanaged")
    seen = [*seen, animation(600, 100)]
    expect_class([covered, iconified, elsewhere, off_screen], "HUCOUT", within=2)
    cover = listener("core", 0, 50)
    iconified.iconify()
    elsewhere.send_to_workspace(1)
    off_screen.move(1100, 100)
    expect_only(seen, [covered, iconified, elsewhere, off_screen], stressors(4))
    cover.kill()
    expect_class(covered, "HUCOUT", within=2)


def switch_vt(number: int) -> int:
    """Returns the virtual terminal that was showing."""
    console = os.open("/dev/tty0", os.O_RDWR | os.O_NOCTTY)
    try:
        before: int = struct.unpack("3H", fcntl.ioctl(console, VT_GETSTATE, bytes(6)))[0]
        fcntl.ioctl(console, VT_ACTIVATE, number)
    finally:
        os.close(console)
    return before


def hide_the_screen(helpers: list[Task]) -> None:
    client, load = animation(100, 100), stressors(4)
    run("xset s activate")
    expect_only([], [client], load)
    expect_class(helpers, "OTHER", within=2)
    run("xset s reset")
    expect_class([client, *helpers], "HUCOUT", within=3)

    home = switch_vt(SPARE_VT)
    defer(lambda: switch_vt(home))
    expect_only([], [client], load)
    expect("x11 no-display" in Path("/proc/huc").read_text(), "it claims to see the display")
    expect("another virtual terminal" in (said := run("hucctl doctor")), said)
    switch_vt(home)
    expect_class([client, *helpers], "HUCOUT", within=10)
    expect("x11 display" in Path("/proc/huc").read_text(), "it does not see the display again")


def use_two_monitors(seen: list[Task]) -> None:
    """A large monitor and a small one, which leave a corner of the screen unlit."""
    run("xrandr --addmode DUMMY1 640x480")
    run("xrandr --output DUMMY1 --mode 640x480 --right-of DUMMY0")
    defer(lambda: run("xrandr --output DUMMY1 --off"))
    left, right, covered = (animation(x, 50) for x in (50, 1100, 1300))
    corner = animation(1200, 600, "--unmanaged")
    listener("core", 1280, 30, size="110x110")
    expect_only([*seen, left, right], [corner, covered], stressors(4))


@scenario(icount=True, cpus=1, soak_cpus=2, desktop=True)
def hidden_windows() -> None:
    hide_windows([])


@scenario(icount=True, cpus=1, soak_cpus=2, desktop=True)
def hidden_windows_under_a_compositor() -> None:
    picom = compositor()
    behind_glass = animation(100, 450)
    listener("core", 50, 400).set_opacity(0.5)
    hide_windows([picom, behind_glass])


@scenario(icount=True, cpus=1, soak_cpus=2, desktop=True)
def blanked_screen_and_other_vt() -> None:
    hide_the_screen([])


@scenario(icount=True, cpus=1, soak_cpus=2, desktop=True)
def blanked_screen_and_other_vt_under_a_compositor() -> None:
    hide_the_screen([compositor()])


@scenario(icount=True, cpus=1, soak_cpus=2, desktop=REMOTE)
def two_monitors() -> None:
    use_two_monitors([])


@scenario(icount=True, cpus=1, soak_cpus=2, desktop=REMOTE)
def two_monitors_under_a_compositor() -> None:
    use_two_monitors([compositor()])


@scenario(icount=True, cpus=1, desktop=True)
def iconic_but_mapped_and_behind_an_alpha_channel() -> None:
    picom = compositor()
    iconic, behind_glass, behind_paint = (animation(x, 100) for x in (100, 300, 500))
    Client("glass 150x150+270+70")
    painted = Client("glass 150x150+470+70")
    run(f"xprop -id {painted.id} -f _NET_WM_OPAQUE_REGION 32c "
        "-set _NET_WM_OPAQUE_REGION 0,0,150,150")
    # As mutter does, which leaves the window mapped.
    run(f"xprop -id {iconic.id} -f WM_STATE 32c -set WM_STATE 3,0")
    expect_only([picom, behind_glass], [iconic, behind_paint], stressors(4))


@scenario(icount=True, cpus=1, desktop=True)
def monitors_that_are_powered_down() -> None:
    client = animation(100, 100)
    defer(lambda: run("xset dpms force on -dpms"))
    run("xset dpms force off")
    expect_only([], [client], stressors(4))
    run("xset dpms force on")
    expect_class(client, "HUCOUT", within=3)
