# SPDX-License-Identifier: GPL-2.0
"""The workloads that every scheduler runs."""

import math
import os
import signal
import statistics
import time
from collections.abc import Callable

from harness import Film, Process, Window, expect, film, open_terminal
from harness.builds import make
from harness.doom import doom
from harness.lifecycle import SOUND
from harness.player import MEDIUM, SMALL
from harness.situations.cast import latencies_between, printed
from harness.sound import Listener, music, sound_servers, start_sound
from harness.x_clients import Client

from .arms import Role
from .trial import Span, Trial, reading

KEY_INTERVAL_MS = 125


def latencies(probe: Process, span: Span) -> list[float]:
    """Of the inputs that were given during `span`, or the one that took all of it."""
    times = latencies_between(probe, span.started, span.ended)
    expect(not printed(probe, "lost"), f"an input got no response:\n{probe.output()[-400:]}")
    return times


def read_latencies(load: str, what: str, times: list[float]) -> None:
    p99 = sorted(times)[math.ceil(0.99 * len(times)) - 1]
    reading(load, **{f"{what}_median_ms": statistics.median(times), f"{what}_p99_ms": p99})


def let_time_pass(trial: Trial, typist: Process | None) -> None:
    """Until a `typist` has had enough answers, too. Looking often would delay its keys."""
    before = typist.output().count("latency") if typist else 0
    time.sleep(trial.seconds)
    while typist and (missing := before + trial.keys - typist.output().count("latency")) > 0:
        time.sleep(missing * KEY_INTERVAL_MS / 1e3)


def watch(trial: Trial, load: str, player: Film,
          typist: Process | None = None) -> tuple[Span, dict[str, float]]:
    span = Span(trial, load)
    lost = player.watch_during(lambda: let_time_pass(trial, typist)).lost
    parts = span.end()
    reading(load, frames_lost_percent=100 * lost)
    return span, parts


def wait_out(trial: Trial, load: str,
             typist: Process | None = None) -> tuple[Span, dict[str, float]]:
    span = Span(trial, load)
    let_time_pass(trial, typist)
    return span, span.end()


def editor() -> Process:
    """vim in a terminal that has the focus, ready for text."""
    terminal = open_terminal("vim --clean -n -c 'set noruler' -c startinsert", "60x16+500+60")
    vim = terminal.find("vim")
    # It has started once it has stopped using the CPU.
    used = -1.0
    while used != (used := vim.cpu_seconds()):
        time.sleep(0.3)
    return terminal


def type_into(trial: Trial, terminal: Process) -> Process:
    trial.add("editor", terminal, Role.TYPED_INTO, focused=True)
    return trial.probe(f"key-latency {Window(terminal).id} 0 {KEY_INTERVAL_MS}")


def film_alone(trial: Trial) -> None:
    trial.start_desktop()
    player = film(None if trial.icount else SMALL)
    trial.add("film", player, Role.WATCHED, focused=True)
    for load in trial.loads():
        _, parts = watch(trial, load, player)
        shown = {"film": parts["film"], "x": parts["x"], "load": parts["load"] * (load != "0")}
        reading(load, **{f"{name}_cpu_percent": 100 * part / (os.cpu_count() or 1)
                         for name, part in shown.items()})


def typing(trial: Trial) -> None:
    trial.start_desktop()
    probe = type_into(trial, editor())
    for load in trial.loads():
        read_latencies(load, "key", latencies(probe, wait_out(trial, load, probe)[0]))


def game(trial: Trial) -> None:
    trial.start_desktop()
    program = doom()
    trial.probe(f"key-latency 0 0 {KEY_INTERVAL_MS}")
    trial.add("game", program, Role.BUSY, focused=True)
    # X loads the new keyboard's map, and the game reads it.
    time.sleep(2)
    for load in trial.loads():
        _, parts = wait_out(trial, load)
        reading(load, game_cpu_percent=100 * parts["game"], x_cpu_percent=100 * parts["x"])


def drag(trial: Trial) -> None:
    trial.start_desktop(awaits_window_manager=True)
    terminal = open_terminal("sleep infinity", "30x8+200+200")
    trial.add("window", terminal, Role.WATCHED, focused=True)
    probe = trial.probe("drag-latency 280 210")
    for load in trial.loads():
        read_latencies(load, "drag", latencies(probe, wait_out(trial, load)[0]))


def launch(trial: Trial) -> None:
    trial.start_desktop()
    loop = "while read -r _; do xterm -geometry 40x10+500+300 -e sleep 0.1; done"
    terminal = open_terminal(["sh", "-c", loop], "40x10+9+9")
    terminal.find("sh")
    trial.add("shell", terminal, Role.BUSY, focused=True)
    probe = trial.probe("launch-latency")

    def launch_once() -> float:
        closed = probe.output().count("closed")
        probe.kill(signal.SIGUSR1)
        probe.wait_for(lambda: probe.output().count("closed") > closed, "a launch", within=250)
        return float(probe.output().rpartition("latency")[2].split()[0])

    # The first launch reads the disk.
    launch_once()
    for load in trial.loads():
        deadline, times = time.monotonic() + trial.seconds, [launch_once()]
        while time.monotonic() < deadline:
            time.sleep(0.5)
            times.append(launch_once())
        reading(load, launch_ms=statistics.median(times))


def mixed(trial: Trial) -> None:
    trial.start_desktop()
    player = film(MEDIUM if trial.icount and os.cpu_count() == 1 else SMALL)
    trial.add("film", player, Role.WATCHED)
    # With -H the compilers name each header that they read, so the terminal scrolls.
    build = f"kill -STOP $$; while {make('-j8 CC=\"gcc -H\"')}; do :; done"
    terminal = open_terminal(["sh", "-c", build], "60x16+40+400")
    builder = terminal.find("sh")
    trial.add("build", terminal, Role.LOAD)
    probe = type_into(trial, editor())
    builder.kill(signal.SIGCONT)
    time.sleep(2)
    for load in trial.loads():
        read_latencies(load, "key", latencies(probe, watch(trial, load, player, probe)[0]))


def listen(trial: Trial, set_the_scene: Callable[[], object]) -> None:
    trial.start_desktop()
    start_sound()
    trial.adopt("sound", SOUND, sound_servers(), Role.SERVER)
    trial.add("player", music(), Role.WATCHED)
    listener = Listener()
    trial.add("listener", listener.recorder, Role.LOAD)
    set_the_scene()
    for load in trial.loads():
        heard = listener.listen_during(lambda: wait_out(trial, load))
        reading(load, underruns=heard.underruns, silence_percent=100 * heard.silence)


def sound(trial: Trial) -> None:
    listen(trial, lambda: None)


def sound_beside_a_hog(trial: Trial) -> None:
    def type_into_a_hog() -> None:
        hog = Client(f"key-burner 200x200+600+300 {16 * (os.cpu_count() or 1)}")
        hog.kill(signal.SIGSTOP)
        hog.focus()
        trial.probe(f"key-latency 0 0 {KEY_INTERVAL_MS}")
        trial.add("hog", hog, Role.BUSY, focused=True)
        hog.kill(signal.SIGCONT)
    listen(trial, type_into_a_hog)


WORKLOADS: dict[str, Callable[[Trial], None]] = {
    "film": film_alone, "typing": typing, "game": game, "drag": drag, "launch": launch,
    "mixed": mixed, "sound": sound, "sound-hog": sound_beside_a_hog,
}
