# SPDX-License-Identifier: GPL-2.0
"""Situations in which a scheduler can do harm, for the scenarios and for the benchmark.

Each is a function that sets its programs going and returns one figure. It is sized for one vCPU
under icount, and the desktop x_clients.SCREEN. A line in SITUATIONS is a row of the benchmark.
"""

from collections.abc import Callable
from functools import partial

from . import groups, handling, own_work, paths, stuck, unseen, untouched, waiting, watching
from .cast import COSTLY_FRAME_MS
from .law import Figure
from .stage import Scene, Situation, measure, no_worse_than_stock, play

__all__ = ["KINDS", "SITUATIONS", "Figure", "Scene", "Situation", "measure", "no_worse_than_stock",
           "play"]

_FRAMES = {"cheap frames": 0, "costly frames": COSTLY_FRAME_MS}
_THREADS = (8, 200)
_PATHS: dict[str, Callable[[], paths.Way]] = {
    "game with a pad": paths.game_with_a_pad,
    "key through keyd": paths.keys_through_keyd,
    "key through Fcitx by XIM": partial(paths.keys_through_an_input_method, "fcitx", True),
    "key through IBus by D-Bus": partial(paths.keys_through_an_input_method, "ibus", False),
    "frames from a server by TCP": partial(paths.frames_from_a_local_server, "tcp"),
    "frames from a server by UDP": partial(paths.frames_from_a_local_server, "udp"),
    "recorder": paths.recorder,
    "new window under xfwm4": paths.windows_under_xfwm4,
}

_FILMS: dict[str, Situation] = {
    "beside a game": partial(watching.film_beside_a_game, build=False),
    "beside a game and a build": partial(watching.film_beside_a_game, build=True),
}
# Their rows are called "KIND: NAME", so that `bench --situation` can choose a kind.
KINDS = {"own work": own_work.ROWS, "unseen": unseen.ROWS, "untouched": untouched.ROWS,
         "groups": groups.ROWS, "film": _FILMS, "stuck": stuck.ROWS}

SITUATIONS: dict[str, Situation] = {
    "input hog beside a yielder": waiting.hog_beside_a_yielder,
    "kernel worker beside a yielder": waiting.kernel_worker_beside_a_yielder,
    "PI futex with an earlier waiter": waiting.lock_with_an_earlier_waiter,
    **{f"film beside {count} threads": partial(watching.film_beside_a_renderer, threads=count)
       for count in _THREADS},
    "film after starving": watching.film_after_starving,
    "Alt-Tab from 200 threads": partial(handling.alt_tab_from_a_renderer, threads=200),
    **{f"slowest key after Alt-Tab from {count} threads":
       partial(handling.keys_after_alt_tab, threads=count) for count in _THREADS},
    "hog after Alt-Tab from another": handling.hog_after_alt_tab,
    "preview beside its own threads": watching.preview_beside_its_own_threads,
    **{f"typed compile beside {frames}":
       partial(handling.typed_compile_beside_a_busy_window, frame_ms=ms)
       for frames, ms in _FRAMES.items()},
    "service beside a game": partial(waiting.service_beside_a_game, build=False),
    "service beside a game and a build": partial(waiting.service_beside_a_game, build=True),
    "request beside a game and a build": waiting.request_beside_a_game_and_a_build,
    "top beside a game and 32 loops": watching.top_beside_a_game,
    **{f"key beside {frames} and a build":
       partial(handling.keys_beside_a_busy_window_and_a_build, frame_ms=ms)
       for frames, ms in _FRAMES.items()},
    "drawing fed by another user": watching.drawing_fed_by_another_user,
    **{f"{frames} beside a build": partial(watching.busy_window_beside_a_build, frame_ms=ms)
       for frames, ms in _FRAMES.items()},
    "game with workers beside 32 loops": watching.game_with_workers_under_load,
    "played game with workers beside 32 loops": handling.played_game_with_workers_under_load,
    "game beside short processes": handling.game_beside_short_processes,
    "game beside light sleepers": handling.game_beside_light_sleepers,
    "recorder beside Doom": paths.recorder_beside_doom,
    **{f"{name}, a busy window and 32 loops": partial(paths.beside_a_busy_window, path=path)
       for name, path in _PATHS.items()},
    **{f"{kind}: {name}": row for kind, rows in KINDS.items() for name, row in rows.items()},
}
