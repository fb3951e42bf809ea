# SPDX-License-Identifier: GPL-2.0
"""What draws competes with work of its own application, which the user is waiting for."""

import os
from functools import partial

from ..processes import start
from ..x_clients import Client
from .cast import (COSTLY_FRAME_MS, GAME, PLAYER_INTERVAL_MS, hands_off, keyboard, played_game,
                   rate_of, renderer, scratch, settle)
from .law import Figure, Unit
from .stage import Scene, Situation


def _flat_out(options: str, geometry: str = GAME) -> Client:
    return Client(f"renderer --geometry {geometry} --fps 0 --work {COSTLY_FRAME_MS} {options}",
                  ready="frame")


def _items_loaded(screen: Client, seconds: float) -> Figure:
    settle()
    return Figure(rate_of(screen.process, "item", seconds), Unit.STEPS)


def world_thread(seconds: float, tick_ms: int) -> Scene:
    """A played game's thread that never draws, and is due 20 times a second."""
    keyboard(interval_ms=PLAYER_INTERVAL_MS)
    game = _flat_out(f"--world {tick_ms}")
    settle()
    return Scene(Figure(rate_of(game.process, "tick", seconds), Unit.TICKS), game, game)


def loading_screen(seconds: float, loaders: int, keys: bool) -> Scene:
    if keys:
        keyboard(interval_ms=PLAYER_INTERVAL_MS)
    else:
        hands_off()
    screen = _flat_out(f"--threads {loaders} --style load")
    return Scene(_items_loaded(screen, seconds), screen, screen)


def loading_screen_beside_a_game(seconds: float) -> Scene:
    """The game comes last, and so has the keyboard."""
    screen = _flat_out("--threads 1 --style load", "320x200+40+60")
    game = played_game(interval_ms=PLAYER_INTERVAL_MS)
    return Scene(_items_loaded(screen, seconds), screen, game)


def server_of_a_page(seconds: float) -> Scene:
    """The server streams results as fast as it can. The page's animation needs 62%."""
    stream = scratch() / "stream"
    os.mkfifo(stream)
    hands_off()
    page, server = renderer(f"--fps 25 --work 24.8 --read {stream}"), start(f"job 25 0 {stream}")
    settle()
    return Scene(Figure(rate_of(server, "step", seconds), Unit.STEPS), server, page)


ROWS: dict[str, Situation] = {
    **{f"world thread of {ms} ms": partial(world_thread, tick_ms=ms) for ms in (15, 20)},
    **{f"{name} {how} keys": partial(loading_screen, loaders=count, keys=how == "with")
       for name, count in (("one loader", 1), ("four loaders", 4)) for how in ("with", "without")},
    "loader beside a game": loading_screen_beside_a_game,
    "server of a page": server_of_a_page,
}
