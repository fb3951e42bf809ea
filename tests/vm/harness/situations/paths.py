# SPDX-License-Identifier: GPL-2.0
"""What the user waits for passes through a program that draws nothing for it.

A path is set up once, and can then be measured beside one load after another.
"""

import os
import statistics
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from ..desktop import window_manager
from ..devices import Pad
from ..doom import doom
from ..expect import expect, wait_until
from ..host import note
from ..lifecycle import defer
from ..processes import Process, Task, fill_idle_time, run, start, stressors
from ..ratings import expect_class
from ..windows import Window
from ..x_clients import Client
from .cast import (COSTLY_FRAME_MS, busy_window, frame_rate, keyboard, latencies, printed, probe,
                   scratch, settle)
from .law import Figure, Unit
from .stage import Scene


class Way(NamedTuple):
    """A path that has been set up."""

    measure: Callable[[float], Figure]
    # Those on the path that no display server would rate for their own windows.
    carriers: list[Task]


def beside_a_busy_window(seconds: float, path: Callable[[], Way]) -> Scene:
    way, window = path(), busy_window(COSTLY_FRAME_MS)
    stressors(32)
    settle()
    return Scene(way.measure(seconds), way.carriers[0], window)


def expect_as_if_unloaded(way: Way, name: str, seconds: float = 3) -> None:
    """Under 32 stressors, and beside a busy window. The carriers must be in the class `name`."""
    fill_idle_time()
    settle()
    unloaded = way.measure(seconds)
    loads: dict[str, Callable[[], list[Task]]] = {
        "a busy window": lambda: [busy_window(COSTLY_FRAME_MS)],
        "32 stressors": lambda: stressors(32)}
    for what, add in loads.items():
        load = add()
        settle()
        figure = way.measure(seconds)
        note(f"{figure} beside {what}, {unloaded.value:.2f} unloaded")
        expect_class(way.carriers, name, within=1)
        expect(figure.is_lawful(unloaded), f"it is held up by {what}")
        if len(load) > 1:
            expect_class(load, "OTHER")
        for task in load:
            task.kill()


def _typing(window: str, carriers: list[Task]) -> Way:
    keys = keyboard(window)
    keys.wait_for(lambda: len(printed(keys, "latency")) >= 8, "the first echoes", within=90)
    return Way(lambda seconds: Figure(statistics.mean(latencies(keys, seconds)), Unit.MS), carriers)


def game_with_a_pad() -> Way:
    """It needs 60% of the CPU for its 30 frames a second."""
    pad = Pad()
    game = Client(f"game 320x200+600+400 30 20 0 {pad.evdev}", ready="frame")
    pad.play()
    return Way(lambda seconds: frame_rate(game, seconds), [game])


def keys_through_keyd() -> Way:
    config = Path("/etc/keyd/all.conf")
    config.parent.mkdir(exist_ok=True)
    config.write_text("[ids]\n*\n[main]\nx = q\n")
    defer(config.unlink)
    remapper, editor = start("keyd.rvaiya"), Client("key-echo 200x200+40+60 1")
    remapper.wait_for(lambda: "match" in remapper.output(), "keyd to grab the keyboard")
    return _typing(editor.id, [remapper])


def _session_bus() -> Process:
    socket = scratch() / "bus"
    bus = start(f"dbus-daemon --session --nofork --address=unix:path={socket}")
    bus.wait_for(socket.exists, "the session bus")
    os.environ.update(DBUS_SESSION_BUS_ADDRESS=f"unix:path={socket}", NO_AT_BRIDGE="1")
    defer(lambda: os.environ.pop("DBUS_SESSION_BUS_ADDRESS"))
    return bus


def _await_xim(server: Process, name: str) -> None:
    def is_there() -> bool:
        time.sleep(1)
        return f"@server={name}" in run("xprop -root XIM_SERVERS")
    server.wait_for(is_there, "the input method", within=120)


def _fcitx(by_xim: bool) -> list[Task]:
    bus = _session_bus()
    fcitx = start("fcitx5 --disable=all --enable=keyboard,xcb,xim,dbus,dbusfrontend")
    _await_xim(fcitx, "fcitx")
    return [fcitx] if by_xim else [fcitx, bus]


def _ibus(by_xim: bool) -> list[Task]:
    _session_bus()
    daemon = start("ibus-daemon --xim --panel=disable --emoji-extension=disable --config=disable")
    _await_xim(daemon, "ibus")
    run("ibus engine xkb:us::eng", within=120)
    # It leaves the daemon's family.
    bridge = [Task(int(run("pgrep --exact ibus-x11")))] if by_xim else []
    return [daemon.find("ibus-engine-sim"), daemon, *bridge]


def keys_through_an_input_method(name: str, by_xim: bool) -> Way:
    """xterm speaks XIM, and GTK has a module that speaks D-Bus."""
    carriers = {"fcitx": _fcitx, "ibus": _ibus}[name](by_xim)
    terminal = start(f"env XMODIFIERS=@im={name} xterm -geometry 30x5+40+60 -e cat" if by_xim else
                     f"env GTK_IM_MODULE={name} lxterminal --no-remote --geometry=30x5 -e cat")
    window = Window(terminal)
    window.focus()
    return _typing(window.id, carriers)


def frames_from_a_local_server(protocol: str) -> Way:
    """Each frame waits for a request that takes 15 ms."""
    server = probe(f"frame-helper {protocol}:7070 15")
    client = Client(f"animate --geometry 96x96+9+9 --helper {protocol}:7070", ready="frame")
    return Way(lambda seconds: frame_rate(client, seconds), [server])


def compositing_window_manager() -> Process:
    _session_bus()
    openbox = window_manager()
    manager = start("xfwm4 --replace --compositor=on --vblank=off --sm-client-disable")
    wait_until(lambda: not openbox.is_alive(), "Openbox to leave", within=120)

    def is_up() -> bool:
        time.sleep(1)
        finder = start("wmctrl -m")
        return finder.wait() == 0 and "Xfwm4" in finder.output()
    manager.wait_for(is_up, "xfwm4", within=120)
    return manager


def windows_under_xfwm4() -> Way:
    """They are far enough apart for the manager's rating to end between two."""
    manager, maps = compositing_window_manager(), probe("map-latency 7000")
    maps.wait_for(lambda: printed(maps, "latency"), "the first window", within=90)

    def measure(_seconds: float) -> Figure:
        wanted = len(printed(maps, "latency", "lost")) + 2
        maps.wait_for(lambda: len(printed(maps, "latency", "lost")) >= wanted, "two windows", 90)
        expect(not printed(maps, "lost"), "a window was never mapped")
        times = [float(words[1]) for words in printed(maps, "latency")[-2:]]
        return Figure(statistics.mean(times), Unit.MS)
    return Way(measure, [manager])


def recorder(rate: int = 15, size: str = "160x120") -> Way:
    ffmpeg = start(f"ffmpeg -nostdin -v error -probesize 32 -f x11grab -framerate {rate} "
                   f"-video_size {size} -draw_mouse 0 -i :0 -fps_mode passthrough -c:v mpeg4 "
                   "-flush_packets 1 -f framecrc -")

    def frames() -> int:
        return len(printed(ffmpeg, "0,"))

    def measure(seconds: float) -> Figure:
        before = frames()
        time.sleep(seconds)
        return Figure((frames() - before) / seconds, Unit.FPS)
    ffmpeg.wait_for(lambda: frames() > 5, "the recording", within=90)
    return Way(measure, [ffmpeg])


def recorder_beside_doom(seconds: float) -> Scene:
    way = recorder()
    keyboard()
    game = doom()
    settle()
    return Scene(way.measure(seconds), way.carriers[0], game)
