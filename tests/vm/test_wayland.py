# SPDX-License-Identifier: GPL-2.0
"""What is particular to sway. The scenarios that it shares with X end in @wayland or @xwayland."""

import shutil
import signal
import time
from pathlib import Path

from harness import (Desktop, Task, Window, click, defer, display_server, expect, expect_class,
                     expect_stays, huc, move_pointer, open_terminal, run, scenario, start,
                     stressors, type_text, wait_until)
from harness.attention import expect_areas, expect_hovering_counts_only_if_answered, reported
from harness.desktop import WAYLAND, XWAYLAND, current_desktop
from harness.hardware import SCREEN
from harness.holding import holding_key
from harness.processes import runtime_dir
from harness.windows import place
from harness.x_clients import animation, listener

DESK = dict(icount=True, cpus=1, timeout=150)


def type_virtually() -> Task:
    """Returns the terminal, once it has got the keys."""
    text = Path(f"/tmp/typed-{time.monotonic()}")
    terminal = open_terminal(["sh", "-c", f"cat > {text}"], "30x5+9+9")
    terminal.find("cat")
    run(["wtype", "-s", "500", "virtual\n"])
    wait_until(lambda: "virtual" in text.read_text(), "the keys")
    return terminal


@scenario(**DESK, desktop=WAYLAND)
def virtual_keyboard_and_hovering_earn_nothing() -> None:
    terminal = type_virtually()
    for x in range(40, 100, 20):
        move_pointer(x, 40)
        time.sleep(0.1)
    expect(huc(terminal)["in"] == "0", f"that counted as input: {huc(terminal)}")
    click()
    expect_class(terminal, "HUCIN", within=1)


def sketch(geometry: str, how: str) -> Task:
    """A layer-shell client, or on the desktop that is for X clients, one of those."""
    is_native = current_desktop().has_native_clients
    client = start(f"{'sketch-layer' if is_native else 'sketch'} {geometry} {how}")
    client.wait_for(lambda: "ready" in client.output(), "its window", within=90)
    if not is_native:
        place(client, geometry)
    return client


@scenario(**DESK, desktop=WAYLAND)
def area_is_that_of_one_frame() -> None:
    stressors(1)
    fast, corners = sketch("48x16+0+0", "whole 500"), sketch("200x200+50+0", "corners 25")
    starved, background = (sketch("200x100+260+0", "whole 0.55"),
                           sketch("200x100+0+220", "whole 5 desktop"))
    expect_areas({fast: 48 * 16, corners: 2 * 16 * 16, starved: 200 * 100, background: 1}, 4)

    # A window that does not know of the scale now has four times the pixels.
    defer(lambda: run("swaymsg output * scale 1"))
    run("swaymsg output * scale 2")
    time.sleep(3)
    expect_areas({fast: 48 * 16, starved: 200 * 100}, seconds=0)


@scenario(**DESK, desktop=XWAYLAND)
def each_x_client_has_its_own_area() -> None:
    small, tiles = sketch("48x16+700+50", "whole 25"), sketch("320x200+350+400", "tiles 2")
    background = sketch("320x200+9+100", "whole 5 desktop")
    stressors(1)
    expect_areas({small: 48 * 16, tiles: 320 * 200, background: 1})


@scenario(**DESK, desktop=WAYLAND)
def hovering_counts_only_if_answered() -> None:
    expect_hovering_counts_only_if_answered(sketch)


@scenario(**DESK, desktop=XWAYLAND, soak=True)
def hovering_over_x_clients_counts_only_if_answered() -> None:
    expect_hovering_counts_only_if_answered(sketch)


@scenario(**DESK, desktop=XWAYLAND)
def motion_steers_an_x_window_only_if_it_holds_the_pointer() -> None:
    for how, counts in (("raw", False), ("game", True)):
        # It opens in the middle. To move it from there would end its hold on the pointer.
        client = listener(how, 0, 0)
        for x in range(-50, 50, 20):
            move_pointer(SCREEN[0] // 2 + x, SCREEN[1] // 2)
            time.sleep(0.1)
        client.expect_more("event")
        expect(bool(reported(client)["input"]) == counts, f"{client}: {reported(client)}")
        client.kill()


@scenario(**DESK, desktop=Desktop("sway", args=("WLR_HUC_TRUST_VIRTUAL=1",)))
def virtual_keyboard_counts_by_option() -> None:
    expect_class(type_virtually(), "HUCIN")


@scenario(**DESK, desktop=XWAYLAND)
def servers_pass_nothing_to_their_other_clients() -> None:
    # It draws only on a pixmap, and waits for Xwayland's answer each time.
    unseen = start("animate --draw pixmap --fps 20")
    unseen.wait_for(lambda: "frame" in unseen.output(), "its first frame", within=90)
    place(unseen, "+500+400")
    typed_into = open_terminal("cat", "30x5+9+9")
    xwayland, load = Task(int(run("pgrep --exact Xwayland"))), stressors(4)
    expect_class(unseen, "OTHER", within=10)
    Window(typed_into).focus()
    for _ in range(4):
        type_text("xxx")
        expect_class([typed_into, xwayland, display_server()], "HUCIN", within=1)
        expect_stays([unseen, *load], "OTHER", seconds=0.5)
    expect(huc(typed_into)["source"] == str(display_server().pid), f"xterm: {huc(typed_into)}")


@scenario(**DESK, desktop=XWAYLAND)
def x_window_appears_if_its_buffer_is_read_first() -> None:
    """Xwayland announces a window on two connections, which sway may read in either order."""
    sway, earlier = display_server(), animation(100, 100, "--fps 1")
    Window(earlier)
    # Halfway between two frames Xwayland is owed no callback, and so will commit the next one.
    earlier.expect_more("frame", than=earlier.count("frame"))
    time.sleep(0.5)
    sway.kill(signal.SIGSTOP)
    defer(lambda: sway.kill(signal.SIGCONT))
    # That makes the Wayland connection the first to be ready.
    earlier.expect_more("frame", than=earlier.count("frame"))
    time.sleep(0.2)
    window = animation(300, 100, "--unmanaged")
    time.sleep(0.2)
    sway.kill(signal.SIGCONT)
    stressors(1)
    # Only what is shown keeps a rating for this long.
    expect_class(window, "HUCOUT", within=2)
    expect_stays(window, "HUCOUT", seconds=8)


@scenario(**DESK, desktop=WAYLAND)
def held_key_keeps_its_rating() -> None:
    terminal = open_terminal("cat", "30x5+9+9")
    with holding_key("a"):
        time.sleep(5)
        expect(int(huc(terminal)["in"]) >= 900, f"it has faded: {huc(terminal)}")
    wait_until(lambda: huc(terminal)["in"] == "0", "the rating to end", within=12)


@scenario(**DESK, soak=True)
def doctor_names_a_wlroots_that_has_no_patches() -> None:
    """Debian's own library stands for it, under another name."""
    (stock,) = Path("/usr/lib/x86_64-linux-gnu").glob("libwlroots-*.so")
    library, sockets = shutil.copy(stock, "/tmp/libwlroots-0.99.so"), runtime_dir()
    sway = start(f"env LD_PRELOAD={library} WLR_BACKENDS=headless WLR_RENDERER=pixman "
                 "sway -c /dev/null")
    sway.wait_for(lambda: any(sockets.glob(f"sway-ipc.*.{sway.pid}.sock")), "sway", within=120)
    doctor = start("hucctl doctor")
    expect(doctor.wait() == 1 and "it uses wlroots 0.99" in doctor.output(), doctor.output())
