# SPDX-License-Identifier: GPL-2.0
"""Beside a played game, work whose link to the user HuC cannot see."""

import signal
import time
from functools import partial

from ..builds import endless_build, make
from ..placing import Group
from ..processes import Process, start
from ..x_clients import Client
from .cast import (GAME, PLAYER_INTERVAL_MS, SETTLING_SECONDS, keyboard, latencies_between,
                   played_game, printed, rate_of, settle, share_with_x)
from .law import Figure, Unit
from .stage import Scene, Situation

_SERVER = "periodic --rate 30 --work"
# As in periodic.c.
_STALL_SECONDS = 3


def _game() -> Client:
    return played_game(interval_ms=PLAYER_INTERVAL_MS)


def _ticks(server: Process, game: Client, seconds: float) -> Scene:
    settle()
    return Scene(Figure(rate_of(server, "latency", seconds), Unit.TICKS), server, game)


def server(seconds: float, tick_ms: int, nice: int = 0) -> Scene:
    game = _game()
    return _ticks(start(f"nice -n {nice} {_SERVER} {tick_ms}"), game, seconds)


def server_under_a_limit(seconds: float) -> Scene:
    """Its cpu.max is twice what it needs."""
    game, process, group = _game(), start(f"{_SERVER} 8"), Group("limited")
    group["cpu.max"] = "50000 100000"
    group.add([process])
    return _ticks(process, game, seconds)


def server_after_a_stall(seconds: float) -> Scene:
    """It has been busy for 3 s, and does not rest again until it gets what it needs."""
    game, process = _game(), start(f"{_SERVER} 8")
    settle()
    process.kill(signal.SIGUSR1)
    time.sleep(_STALL_SECONDS)
    return _ticks(process, game, seconds)


def server_beside_a_game_that_rests(seconds: float) -> Scene:
    """The game needs 70% to keep its frame rate, and a build wants the rest."""
    endless_build()
    process = start(f"{_SERVER} 8")
    keyboard(interval_ms=PLAYER_INTERVAL_MS)
    return _ticks(process, Client(f"game {GAME} 25 27 0", ready="frame"), seconds)


def server_in_the_session_of_a_build(seconds: float) -> Scene:
    """One shell has started both."""
    shell = start(["sh", "-c", f"{_SERVER} 4 & while {make('-s -j2')}; do :; done"])
    shell.find("cc1")
    scene = _ticks(shell, _game(), seconds)
    return scene._replace(subject=shell.find("periodic"))


def short_job(_seconds: float) -> Scene:
    """Half a second of work. An empty job before it tells when the script got that far."""
    game = _game()
    script = start(["sh", "-c", f"job 0 1; sleep {SETTLING_SECONDS}; job 0 1; job 500 1; sleep 99"])
    script.wait_for(lambda: len(printed(script, "step")) == 3, "the job", within=60)
    _, began, ended = (float(words[1]) for words in printed(script, "step"))
    return Scene(Figure(1e3 * (ended - began), Unit.MS), script, game)


def one_of_200_sleepers(seconds: float) -> Scene:
    """Together they need 30%. The figure is the longest that any of them takes over a piece."""
    sleepers = start("periodic --copies 200 --rate 2 --work 0.62 --all-print")
    sleepers.wait_for(sleepers.output, "the sleepers")
    game = _game()
    settle()
    began = time.monotonic()
    # Reading so many lines would hold up the last pieces.
    time.sleep(seconds + 1)
    worst = max(latencies_between(sleepers, began, began + seconds))
    return Scene(Figure(worst, Unit.MS), sleepers, game)


def game_beside_a_pipeline(seconds: float) -> Scene:
    """Each stage often sleeps, but only until another has done its part: none of them rests."""
    game, pipeline = _game(), start(["sh", "-c", "seq inf | gzip -1 | gunzip | sha256sum"])
    settle()
    return Scene(share_with_x(game, seconds), game, pipeline)


ROWS: dict[str, Situation] = {
    "server that needs 24%": partial(server, tick_ms=8),
    "server that needs 45%": partial(server, tick_ms=15),
    "niced server": partial(server, tick_ms=8, nice=10),
    "server under cpu.max": server_under_a_limit,
    "server after a stall": server_after_a_stall,
    "server beside a game that rests": server_beside_a_game_that_rests,
    "server in a build's session": server_in_the_session_of_a_build,
    "short job": short_job,
    "one of 200 sleepers": one_of_200_sleepers,
    "game beside a pipeline": game_beside_a_pipeline,
}
