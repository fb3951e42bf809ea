# SPDX-License-Identifier: GPL-2.0
"""Which input earns a rating from the X server."""

import time

from harness import (Task, click, expect, expect_class, huc, huc_class, move_pointer,
                     open_terminal, press, run, scenario, stressors, type_text)
from harness.desktop import window_manager
from harness.devices import (ABS_PRESSURE, ABS_X, ABS_Y, AXIS_MAX, BTN_TOOL_PEN, BTN_TOUCH,
                             PROP_DIRECT, Virtual)
from harness.holding import holding_button, holding_key
from harness.x_clients import REMOTE, Client, listener


def expect_unrewarded(*clients: Client) -> None:
    """Each did get events. A first input is reported before it is sent, so it would show."""
    for client in clients:
        client.expect_more("event")
        state = huc(client)
        expect(state["class"] != "HUCIN" and state["queue"] != "input",
               f"{client} was promoted: {state}")


def input_rating(task: Task) -> float:
    return float(huc(task)["in"])


@scenario(icount=True, cpus=1, soak_cpus=2, desktop=True)
def only_the_focus_is_promoted_by_keys() -> None:
    typed_into = listener("core", 50, 50)
    raw, snoop = listener("raw", 300, 50), listener(f"snoop {typed_into.id}", 550, 50)
    typed_into.focus()
    load = stressors(4)
    type_text("abc")
    typed_into.expect_more("event")
    expect_class(typed_into, "HUCIN")
    expect_unrewarded(raw, snoop)
    expect_class(load, "OTHER")

    raw.focus()
    press("a")
    expect_class(raw, "HUCIN", within=1)


@scenario(icount=True, cpus=1, soak_cpus=2, desktop=True)
def fake_input_and_hovering_earn_nothing() -> None:
    sender, hovered, target = (listener(how, x, 50)
                               for how, x in (("self", 50), ("xi2", 300), ("core", 550)))
    target.focus()
    stressors(4)
    run("xdotool key a mousemove 650 150 click 1")
    for x in (350, 400, 450):
        move_pointer(x, 150)
    time.sleep(1)
    expect_unrewarded(sender, hovered, target)

    # Click-to-focus: the window manager takes the click first, and then replays it.
    click()
    expect_class([hovered, window_manager()], "HUCIN", within=2)
    expect_unrewarded(sender, target)


@scenario(icount=True, cpus=1, soak_cpus=2, desktop=REMOTE)
def xtest_can_be_trusted() -> None:
    sender, target = listener("self", 50, 50), listener("core", 300, 50)
    target.focus()
    stressors(4)
    run("xdotool key a")
    expect_class(target, "HUCIN", within=1)
    expect_unrewarded(sender)


@scenario(icount=True, cpus=1, soak_cpus=2, desktop=True)
def window_manager_is_promoted_throughout_a_drag() -> None:
    dragged = listener("core", 100, 100)
    before, load = dragged.position(), stressors(4)
    move_pointer(200, 108)
    with holding_button():
        expect_class(window_manager(), "HUCIN", within=1)
        at_first = input_rating(window_manager())
        for step in range(20):
            move_pointer(210 + 10 * step, 120 + 10 * step)
            time.sleep(0.2)
        expect(input_rating(window_manager()) >= 0.9 * at_first, "the drag did not renew it")
        expect(huc_class(dragged) != "HUCIN", "the window's owner got no input")
    expect(dragged.position() != before, "the window did not move")
    expect_class(load, "OTHER")


@scenario(icount=True, cpus=1, soak_cpus=2, desktop=True)
def held_key_renews_the_rating() -> None:
    client = listener("core", 100, 100)
    client.focus()
    stressors(4)
    with holding_key("a"):
        expect_class(client, "HUCIN", within=1)
        at_first = input_rating(client)
        time.sleep(4)
        expect(input_rating(client) >= 0.9 * at_first, "autorepeat did not renew it")


@scenario(icount=True, cpus=1, soak_cpus=2, desktop=True)
def game_is_promoted_by_raw_motion_under_its_grab() -> None:
    game, bystander, focused = (listener(how, x, 50)
                                for how, x in (("game", 50), ("raw", 300), ("core", 550)))
    focused.focus()
    load = stressors(4)
    expect(huc_class(game) != "HUCIN", "promoted for the grab alone")
    for x in (100, 120, 140):
        move_pointer(x, 150)
    expect_class(game, "HUCIN", within=1)
    expect_unrewarded(bystander)
    expect_class(load, "OTHER")


@scenario(icount=True, cpus=1, desktop=True, wayland=True, timeout=180)
def scrolling_touch_and_a_pen_count() -> None:
    screen = Virtual(PROP_DIRECT, [BTN_TOUCH], [ABS_X, ABS_Y])
    pen = Virtual(PROP_DIRECT, [BTN_TOOL_PEN, BTN_TOUCH], [ABS_X, ABS_Y, ABS_PRESSURE])
    scrolled, touched, drawn_on = (open_terminal("cat", f"24x12+{x}+100") for x in (50, 350, 650))

    def at(x: int) -> dict[int, int]:
        return {ABS_X: x, ABS_Y: 180 * AXIS_MAX // 768}
    move_pointer(100, 180)
    pen.send(at(700), {BTN_TOOL_PEN: 1})
    time.sleep(1)
    pen.send({}, {BTN_TOOL_PEN: 0})
    expect(not any(map(input_rating, (scrolled, touched, drawn_on))), "hovering counted")

    move_pointer(102, 182)
    click("wheel-down")
    expect_class(scrolled, "HUCIN", within=2)
    for down in (1, 0):
        screen.send(at(400), {BTN_TOUCH: down})
        time.sleep(0.1)
    expect_class(touched, "HUCIN", within=2)
    expect(not input_rating(drawn_on), "a bystander has input")
    pen.send(at(702), {BTN_TOOL_PEN: 1})
    for step, pressure in enumerate((500, 600, 0)):
        pen.send(at(704 + step) | {ABS_PRESSURE: pressure}, {BTN_TOUCH: pressure > 0})
    expect_class(drawn_on, "HUCIN", within=2)
