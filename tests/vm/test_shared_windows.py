# SPDX-License-Identifier: GPL-2.0
"""A window that is shared through PipeWire counts as shown, wherever it is."""

import json
import signal
import time

from harness import (Desktop, Task, Window, defer, expect_class, expect_stays, note, run, scenario,
                     start, start_desktop, stop_desktop, stressors)
from harness.compositors import in_kwin
from harness.lifecycle import SCENARIO
from harness.processes import Process
from harness.sessions import RUNTIME, USER, in_gnome_shell
from harness.sound import SETTINGS, gstreamer
from harness.wire import Wire, text
from test_desktops import BOTH, FADE, expect_unseen, is_kde, shown_film

# KWin shares nothing without OpenGL.
KWIN_WITH_OPENGL = Desktop("KWin", args=("KWIN_COMPOSE=O2",), session="kde")
SCREEN_CAST = "org.gnome.Mutter.ScreenCast"


def start_users_pipewire() -> None:
    (RUNTIME / "pipewire-0").unlink(missing_ok=True)
    settings = f"env XDG_CONFIG_HOME={SETTINGS}"
    server = start(f"{settings} pipewire", USER)
    server.wait_for((RUNTIME / "pipewire-0").exists, "PipeWire", within=60)
    start(f"{settings} wireplumber --profile main-embedded", USER)


def cast_by_kwin(window: str) -> None:
    wire, stream_window, no_pointer = Wire(), 1, 1
    caster = wire.bind("zkde_screencast_unstable_v1", 1)
    # The new stream takes the next ID.
    wire.send(caster, stream_window, caster + 1, text(window), no_pointer)
    signal.pause()


def cast_by_mutter(window: str) -> None:
    from gi.repository import Gio, GLib
    bus = Gio.bus_get_sync(Gio.BusType.SESSION)

    def ask(path: str, method: str, *options: dict) -> tuple:
        interface, _, name = f"{SCREEN_CAST}.{method}".rpartition(".")
        arguments = GLib.Variant("(a{sv})", options) if options else None
        return bus.call_sync(SCREEN_CAST, path, interface, name, arguments, None, 0, 120_000)
    (session,) = ask("/org/gnome/Mutter/ScreenCast", "CreateSession", {})
    ask(session, "Session.RecordWindow", {"window-id": GLib.Variant("t", int(window))})
    ask(session, "Session.Start")
    signal.pause()


def share(player: Task) -> Task:
    """Asks what the desktop's portal would, and watches the stream. Returns the asker."""
    if is_kde():
        cast, window = cast_by_kwin, in_kwin(
            f"return workspace.stackingOrder.find(w => w.pid == {player.pid}).internalId")
    else:
        cast, window = cast_by_mutter, in_gnome_shell(
            "global.get_window_actors().map(it => it.meta_window)"
            f".find(w => w.get_pid() == {player.pid}).get_id()")
    asker = Process(lambda: cast(window), USER, SCENARIO)

    def stream() -> int | None:
        time.sleep(1)
        nodes = (it["info"]["props"] for it in json.loads(run("pw-dump Node", USER) or "[]"))
        return next((it["object.serial"] for it in nodes if "Video" in it.get("media.class", "")),
                    None)
    serial = asker.wait_for(stream, "the stream", within=120)
    viewer = start(gstreamer(f"pipewiresrc target-object={serial} ! video/x-raw ! fakesink"), USER)
    viewer.wait_for(lambda: "New clock" in viewer.output(), "the first frame", within=120)
    return asker


@scenario(**BOTH, timeout=200)
def shared_window_on_another_workspace() -> None:
    if is_kde():
        defer(stop_desktop)
        start_desktop(KWIN_WITH_OPENGL)
    start_users_pipewire()
    player = shown_film()
    sharing = share(player)
    Window(player).send_to_next_workspace()
    expect_stays(player, "HUCOUT", seconds=FADE)
    load = stressors(8)
    note(str(player.watch(4, load)))
    expect_class(player, "HUCOUT")
    for task in (sharing, *load):
        task.kill()
    expect_unseen(player)
