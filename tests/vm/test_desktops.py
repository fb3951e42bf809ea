# SPDX-License-Identifier: GPL-2.0
"""Who is rated under KWin and GNOME Shell. Scenarios shared with X end in @kde or @gnome."""

import time
from pathlib import Path

from harness import (CpuMeter, Task, Window, call, click, defer, display_server, expect,
                     expect_class, expect_stays, fill_idle_time, film, huc, move_pointer, note,
                     open_terminal, press, run, scenario, screenshot, set_huc, start, stressors,
                     type_text, wait_until)
from harness.desktop import WAYLAND, current_desktop
from harness.holding import holding_key
from harness.player import SMALL
from harness.sessions import USER, in_gnome_shell, tell_login
from harness.wire import Wire, text

BOTH = dict(whole="kde gnome")
KEY_X = 45
# The longest that a withdrawn rating takes to reach zero, with that of a starting application.
FADE = 25


def is_kde() -> bool:
    return current_desktop().session == "kde"


def shown_film() -> Task:
    player = film(SMALL)
    expect_class(player, "HUCOUT", within=10)
    return player


def expect_unseen(player: Task) -> None:
    expect_class(player, "OTHER", within=FADE)
    expect_stays(player, "OTHER", seconds=2)


def steadily_drawing() -> Task:
    """An X client, which unlike a native one draws on when no frame is asked of it."""
    client = start("animate --geometry 64x64+300+300 --fps 5", USER)
    client.wait_for(lambda: "frame" in client.output(), "its first frame", within=120)
    expect_class(client, "HUCOUT", within=20)
    return client


@scenario(whole="kde gnome xfce")
def film_with_huc_off_and_on() -> None:
    player, lost = shown_film(), {}
    filler = fill_idle_time()
    note(f"unloaded: {player.watch(4)}")
    filler.kill()
    load = stressors(32)
    for state in (True, False):
        set_huc(state)
        time.sleep(4)
        lost[state] = (seen := player.watch(6, load)).lost
        note(f"HuC {'on' if state else 'off'}: {seen}")
        if state:
            expect_class(player, "HUCOUT")
            expect_class(load, "OTHER")
            screenshot(current_desktop().session)
    expect(lost[True] < lost[False], "HuC made no difference")


@scenario(whole="kde gnome xfce")
def window_on_another_workspace() -> None:
    client = steadily_drawing()
    Window(client).send_to_next_workspace()
    expect_unseen(client)


@scenario(**BOTH)
def covered_window_that_keeps_drawing() -> None:
    client = steadily_drawing()
    cover = open_terminal("sleep infinity", "90x30+100+100")
    expect_unseen(client)
    cover.kill()
    expect_class(client, "HUCOUT", within=10)


@scenario(**BOTH)
def behind_the_lock_screen() -> None:
    client = steadily_drawing()
    defer(lambda: tell_login("Unlock"))
    tell_login("Lock")
    expect_class(client, "OTHER", within=120)
    expect_stays(client, "OTHER", seconds=2)
    if is_kde():
        # KWin made its socket.
        greeter = display_server().find("kscreenlocker_g")
        wait_until(lambda: press("x") or time.sleep(1) or huc(greeter)["class"] == "HUCIN",
                   "the lock screen to get the keys", within=120)
    tell_login("Unlock")
    press("shift")
    expect_class(client, "HUCOUT", within=60)


@scenario(**BOTH)
def monitors_off_and_another_virtual_terminal() -> None:
    def power(is_on: bool) -> None:
        run(f"kscreen-doctor -platform wayland --dpms {'on' if is_on else 'off'}" if is_kde() else
            "gdbus call --session -d org.gnome.Mutter.DisplayConfig -m "
            "org.freedesktop.DBus.Properties.Set -o /org/gnome/Mutter/DisplayConfig "
            f"org.gnome.Mutter.DisplayConfig PowerSaveMode <{0 if is_on else 3}>", USER, within=90)
    client = steadily_drawing()
    power(False)
    expect_unseen(client)
    power(True)
    expect_class(client, "HUCOUT", within=20)

    tell_login("SetActive", "boolean:false")
    defer(lambda: tell_login("SetActive", "boolean:true"))
    expect_unseen(client)
    expect("no-display" in Path("/proc/huc").read_text(), "it claims to see the display")
    tell_login("SetActive", "boolean:true")
    expect_class(client, "HUCOUT", within=20)


@scenario(**BOTH)
def x_clients_count_as_themselves() -> None:
    (framed,) = stressors(1, USER)
    drawing = steadily_drawing()
    # In its own namespace it is PID 1, and says so.
    box = start("unshare --map-current-user --pid --fork xterm -geometry 30x5 -e cat", USER)
    window = run("xdotool search --sync --onlyvisible --class xterm", within=120).strip()
    run(f"xprop -id {window} -f _NET_WM_PID 32c -set _NET_WM_PID {framed.pid}")
    run(f"xdotool windowactivate --sync {window}")
    terminal, xwayland = box.find("xterm"), Task(int(run("pgrep --exact Xwayland")))
    for _ in range(3):
        type_text("xxx")
        expect_class([terminal, xwayland], "HUCIN", within=3)
        expect_class(framed, "OTHER")
        expect(huc(drawing)["in"] == "0", f"Xwayland passed the input on: {huc(drawing)}")
    expect(huc(terminal)["source"] == str(display_server().pid), f"xterm: {huc(terminal)}")


def type_by_fake_input() -> None:
    wire = Wire()
    device = wire.bind("org_kde_kwin_fake_input", 4)
    wire.send(device, 0, text("scenario"), text("test"))
    for state in (1, 0):
        wire.send(device, 10, KEY_X, state)
    wire.sync()


@scenario(**BOTH)
def only_real_input_counts() -> None:
    typed = Path(f"/tmp/typed-{time.monotonic()}")
    terminal = open_terminal(["sh", "-c", f"stty raw; cat > {typed}"], "30x5+100+100")
    terminal.find("cat")
    if is_kde():
        call(type_by_fake_input)
    else:
        in_gnome_shell("(keys => [1, 0].forEach(state => keys.notify_key(0, %d, state)))(global."
                       "stage.context.get_backend().get_default_seat().create_virtual_device(1))"
                       % KEY_X)
    wait_until(lambda: "x" in typed.read_text(), "the virtual key")
    expect(huc(terminal)["in"] == "0", f"that counted as input: {huc(terminal)}")
    # A terminal may answer this, by showing its scroll bar.
    move_pointer(190, 180)
    time.sleep(0.3)
    click()
    expect_class(terminal, "HUCIN", within=3)
    with holding_key("a"):
        time.sleep(7)
        expect(int(huc(terminal)["in"]) >= 900, f"a held key has faded: {huc(terminal)}")
    wait_until(lambda: huc(terminal)["in"] == "0", "the rating to end", within=FADE)


def start_fcitx_in_kwin() -> Task:
    def choose(program: str) -> None:
        run(["kwriteconfig6", "--file", "kwinrc", "--group", "Wayland", "--key", "InputMethod",
             program], USER, within=60)
        # With --notify, it may exit before it has sent this.
        run(["gdbus", "emit", "--session", "--object-path", "/kwinrc", "--signal",
             "org.kde.kconfig.notify.ConfigChanged",
             f"@a{{saay}} {{'Wayland': [{list(b'InputMethod')}]}}"], USER, within=60)
    defer(lambda: choose(""))
    choose("/usr/share/applications/org.fcitx.Fcitx5.desktop")
    return display_server().find("fcitx5")


@scenario(**BOTH)
def keys_through_the_input_method() -> None:
    """Under GNOME every key for a text field goes through IBus."""
    method = start_fcitx_in_kwin() if is_kde() else Task(int(run("pgrep --exact ibus-daemon")))
    terminal, load = open_terminal("cat", "30x5+100+100"), stressors(4)

    def is_rated() -> bool:
        type_text("xx", interval=0.5)
        states = [huc(method), huc(terminal)]
        return all((state["class"], state["reason"]) == ("HUCIN", "reported") for state in states)
    wait_until(is_rated, "both to be reported", within=60)
    expect_class(load, "OTHER")


@scenario(icount=True, cpus=1, desktop=WAYLAND, **BOTH)
def program_that_a_hot_key_starts() -> None:
    told = Path("/tmp/class")
    # The first time, the compositor loads its code for launching.
    for _ in range(2):
        told.unlink(missing_ok=True)
        press("meta_l", "1")
        wait_until(told.exists, "the program to run", within=60)
        stressors(2)
        time.sleep(3)
    state = dict(line.split(": ") for line in told.read_text().splitlines())
    expect((state["class"], state["reason"]) == ("HUCIN", "forked"), f"it started as {state}")


@scenario(**BOTH, timeout=200)
def shell_and_its_launcher_while_they_are_used() -> None:
    shell = display_server()
    if is_kde():
        shell = start("plasmashell -platform wayland --no-respawn", USER)
        move_pointer(24, 745)
        wait_until(lambda: click() or time.sleep(5) or huc(shell)["class"] == "HUCIN",
                   "the panel", within=400)
    else:
        defer(lambda: in_gnome_shell("Main.overview.hide()"))
        press("meta_l")

    def is_idle() -> bool:
        meter = CpuMeter(shell=[shell])
        time.sleep(3)
        return meter.shares()["shell"] < 0.1
    wait_until(is_idle, "the launcher to open", within=300)
    load = stressors(4)
    press("down")
    expect_class(shell, "HUCIN", within=1)
    expect_class(load, "OTHER")
    screenshot(f"{current_desktop().session}-launcher")
    wait_until(lambda: huc(shell)["in"] == "0", "the rating to end", within=FADE)
