# SPDX-License-Identifier: GPL-2.0
"""The user watches something."""

import itertools
import os
import time

from ..builds import endless_build
from ..placing import Group, cpus_used
from ..player import SMALL, Film, film
from ..processes import start, stressors
from ..windows import Window, open_terminal
from ..x_clients import Client
from .cast import (COSTLY_FRAME_MS, PLAYER_INTERVAL_MS, busy_window, frame_rate, played_game,
                   printed, probe, renderer, scratch, settle)
from .law import Figure, Unit
from .stage import Scene


def frames_lost(player: Film, seconds: float) -> Figure:
    return Figure(100 * player.watch(seconds).lost, Unit.FRAMES_LOST)


def film_beside_a_renderer(seconds: float, threads: int) -> Scene:
    player, rival = film(SMALL), renderer(f"--threads {threads}")
    settle()
    return Scene(frames_lost(player, seconds), player, rival)


def film_beside_a_game(seconds: float, build: bool) -> Scene:
    """The film needs more than half of the CPU, and so more than its stock share."""
    player = film()
    if build:
        endless_build()
    game = played_game(interval_ms=PLAYER_INTERVAL_MS)
    settle()
    return Scene(frames_lost(player, seconds), player, game)


def film_after_starving(seconds: float) -> Scene:
    """A film that is catching up does not rest, and so looks like a busy window."""
    player, load = film(), stressors(32)
    hog = start("chrt --fifo 1 spin")
    hog.wait_for(lambda: os.sched_getscheduler(hog.pid) == os.SCHED_FIFO, "the hog")
    time.sleep(3)
    hog.kill()
    settle()
    return Scene(frames_lost(player, seconds), player, load[0])


def preview_beside_its_own_threads(seconds: float, options: str = "") -> Scene:
    """The preview needs 30% of the CPU for its 25 frames a second."""
    window = renderer(f"--fps 25 --work 12 --threads 12 {options}")
    settle()
    return Scene(frame_rate(window, seconds), window, window)


def busy_window_beside_a_build(seconds: float, frame_ms: float) -> Scene:
    build, window = endless_build(), busy_window(frame_ms)
    settle()
    return Scene(frame_rate(window, seconds), window, build)


def game_with_workers_under_load(seconds: float) -> Scene:
    """It needs half of the CPU for its 25 frames a second, and gets no input."""
    game, load = Client("game 320x200+600+400 25 20 4", ready="frame"), stressors(32)
    settle()
    return Scene(frame_rate(game, seconds), game, load[0])


def drawing_fed_by_another_user(seconds: float) -> Scene:
    """The figure is what the sender takes, with 16 busy threads at the least cpu.weight."""
    pipe = scratch() / "pipe"
    os.mkfifo(pipe)
    pipe.chmod(0o666)
    window = renderer(f"--fps 0 --work {COSTLY_FRAME_MS} --read {pipe}", user="user1")
    sender = start(["sh", "-c", f"exec spinners 16 spin 100 > {pipe}"], user="user2")
    sender.wait_for(lambda: len(sender.threads()) == 17, "the sender's threads")
    group = Group("sender")
    group["cpu.weight"] = 1
    group.add([sender])
    settle()
    taken = cpus_used(seconds, sender=[sender])["sender"]
    return Scene(Figure(100 * taken, Unit.CPU_LOST), window, sender)


def top_beside_a_game(seconds: float) -> Scene:
    """The figure is the longest that its window stands still. It should change every second."""
    terminal = open_terminal("hucctl top -d 1", "72x12+9+9")
    top, changes = terminal.find("hucctl"), probe(f"window-changes {Window(terminal).id}")
    game = played_game()
    stressors(32)
    settle()
    began = time.monotonic()
    time.sleep(seconds)
    times = [float(words[1]) for words in printed(changes, "change")]
    gaps = itertools.pairwise([*times, time.monotonic()])
    longest = max(after - before for before, after in gaps if after > began)
    return Scene(Figure(1e3 * longest, Unit.MS), top, game)
