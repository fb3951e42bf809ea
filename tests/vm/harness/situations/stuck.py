# SPDX-License-Identifier: GPL-2.0
"""A window or a game has to wait for ordinary work."""

import statistics
from collections.abc import Callable
from functools import partial

from ..builds import endless_build
from ..processes import Task, background_jobs, fill_idle_time, stressors
from ..rated import DEBUGFS
from ..x_clients import Client
from .cast import (GAME, animation, busy_window, frame_rate, keyboard, latencies, played_game,
                   printed, settle)
from .law import Figure, Unit
from .stage import Scene, Situation

# No multiple of a holder's round, so that keys come at every point of it.
_KEY_INTERVAL_MS = 137

type Rival = Callable[[], Task]


def contender(wait: str, hold_ms: float, options: str = "", prefix: str = "",
              user: str | None = None) -> Client:
    return Client(f"{prefix} contend {options} 128x96+40+60 {wait} {hold_ms}", "ready", user)


def window_of_70_percent() -> Task:
    return animation("320x200+600+60", fps=25, frame_ms=28)


def key_behind(seconds: float, rival: Rival, wait: str = "mutex", options: str = "") -> Scene:
    """The figure is a key's mean time. Its holder takes 30 ms at a time."""
    editor = contender(wait, 30, options)
    keys = keyboard(editor.id, interval_ms=_KEY_INTERVAL_MS)
    other = rival()
    settle()
    return Scene(Figure(statistics.mean(latencies(keys, seconds)), Unit.MS), editor, other)


def frame_behind(seconds: float, wait: str, hold_ms: float, options: str = "") -> Scene:
    """The figure is the longest wait, beside a played game and a build."""
    window = contender(wait, hold_ms, f"--fps 25 {options}")
    game = played_game()
    endless_build()
    settle()
    return Scene(Figure(max(latencies(window.process, seconds)), Unit.MS), window, game)


def game_that_waits(seconds: float, how: str, frame_ms: float, rival: Rival) -> Scene:
    keyboard()
    game = Client(f"waiting-game {GAME} {how} {frame_ms}", ready="frame")
    other = rival()
    settle()
    return Scene(frame_rate(game, seconds), game, other)


def yielding_game(seconds: float, rival: Rival = lambda: stressors(4)[0]) -> Scene:
    return game_that_waits(seconds, "yield", 3, rival)


def game_with_a_server(seconds: float, rival: Rival = partial(busy_window, 20)) -> Scene:
    return game_that_waits(seconds, "server", 10, rival)


def game_while_root_reads_the_graph(seconds: float) -> Scene:
    """The figure is the longest frame. The readers never rest, and a build runs beside them."""
    game = played_game()
    reader = background_jobs(f"while :; do cat {DEBUGFS}/edges; done > /dev/null", 4)
    endless_build()
    settle()
    first = len(printed(game.process, "frame"))
    frame_rate(game, seconds)
    times = [float(words[-1]) for words in printed(game.process, "frame")[first:]]
    longest = max(after - before for before, after in zip(times, times[1:]))
    return Scene(Figure(1e3 * longest, Unit.MS), game, reader)


_LOCKS = {"a mutex": "mutex", "mmap_lock": "populate", "a directory": "list"}

ROWS: dict[str, Situation] = {
    "key behind a lock, alone": partial(key_behind, rival=fill_idle_time),
    "key behind a lock, beside a window": partial(key_behind, rival=window_of_70_percent),
    "key behind a lock, beside a build": partial(key_behind, rival=endless_build),
    **{f"frame behind {name} for {ms} ms": partial(frame_behind, wait=wait, hold_ms=ms)
       for ms in (2, 10) for name, wait in _LOCKS.items()},
    "frame behind a shared futex with no owner":
        partial(frame_behind, wait="shared-word", hold_ms=2),
    "game while root reads the graph": game_while_root_reads_the_graph,
    "yielding game, alone": partial(yielding_game, rival=fill_idle_time),
    "yielding game, beside four loops": yielding_game,
    "game with a server, alone": partial(game_with_a_server, rival=fill_idle_time),
    "game with a server, beside a window": game_with_a_server,
}
