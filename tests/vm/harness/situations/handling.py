# SPDX-License-Identifier: GPL-2.0
"""The user types, or plays."""

import signal
import statistics
import time

from ..builds import endless_build
from ..hardware import press
from ..placing import cpus_used
from ..processes import Process, background_jobs, fill_idle_time, start, stressors
from ..windows import open_terminal
from ..x_clients import Client
from .cast import (COSTLY_FRAME_MS, busy_window, frame_rate, keyboard, latencies, played_game,
                   printed, renderer, scratch, settle, share_with_x)
from .law import Figure, Unit
from .stage import Scene

# Under icount, gcc needs about 1.5 s for this.
_UNIT = "".join(f"int f{n}(int x) {{ return x * {n} / (x + 3); }}\n" for n in range(20))


def _editor() -> Client:
    return Client("key-echo 200x200+40+60 1")


def _alt_tab(keys: Process) -> float:
    """Returns the milliseconds that the focus took to move."""
    keys.kill(signal.SIGUSR1)
    return float(keys.wait_for(lambda: printed(keys, "switch"), "the focus", within=70)[0][1])


def _typing_into_a_renderer(threads: int) -> tuple[Client, Client, Process]:
    editor = _editor()
    keys = keyboard(editor.id, "alt-tab")
    rival = renderer(f"--threads {threads}")
    settle()
    return editor, rival, keys


def alt_tab_from_a_renderer(_seconds: float, threads: int) -> Scene:
    editor, rival, keys = _typing_into_a_renderer(threads)
    return Scene(Figure(_alt_tab(keys), Unit.MS), editor, rival)


def keys_after_alt_tab(seconds: float, threads: int) -> Scene:
    """The figure is the slowest key, so that the first one counts."""
    editor, rival, keys = _typing_into_a_renderer(threads)
    _alt_tab(keys)
    return Scene(Figure(max(latencies(keys, seconds, since=0)), Unit.MS), editor, rival)


def hog_after_alt_tab(_seconds: float) -> Scene:
    """The figure is its share in the second after its first key, beside the hog that was left."""
    new = Client("key-burner 200x200+40+60")
    new.kill(signal.SIGSTOP)
    keys = keyboard(new.id, "alt-tab")
    old = Client("key-burner 200x200+600+60")
    new.kill(signal.SIGCONT)
    # A window that has just been drawn whole is watched for up to 3 s.
    time.sleep(1.5)
    settle()
    _alt_tab(keys)
    keys.wait_for(lambda: printed(keys, "latency"), "the first key")
    return Scene(Figure(100 * cpus_used(1, new=[new])["new"], Unit.CPU), new, old)


def keys_unloaded(seconds: float) -> Scene:
    editor = _editor()
    keys, filler = keyboard(editor.id), fill_idle_time()
    settle()
    return Scene(Figure(statistics.mean(latencies(keys, seconds)), Unit.MS), editor, filler)


def keys_beside_a_busy_window_and_a_build(seconds: float, frame_ms: float) -> Scene:
    editor = _editor()
    keys = keyboard(editor.id)
    endless_build()
    window = busy_window(frame_ms)
    settle()
    return Scene(Figure(statistics.mean(latencies(keys, seconds)), Unit.MS), editor, window)


def typed_compile_beside_a_busy_window(_seconds: float, frame_ms: float) -> Scene:
    directory = scratch()
    (directory / "unit.c").write_text(_UNIT)
    done = directory / "done"
    loop = f"while read -r _; do gcc -O2 -c {directory}/unit.c -o /dev/null && : > {done}; done"
    terminal = open_terminal(["sh", "-c", loop], "40x8+40+60")

    def compile_ms() -> float:
        done.unlink(missing_ok=True)
        press("ret")
        began = time.monotonic()
        terminal.wait_for(done.exists, "the compile", within=60)
        return 1e3 * (time.monotonic() - began)

    # The first one reads the disk, and has X load the keyboard's map.
    compile_ms()
    window = busy_window(frame_ms)
    settle()
    return Scene(Figure(compile_ms(), Unit.MS), terminal, window)


def key_that_waits_for_a_bulk_thread(_seconds: float) -> Scene:
    """As in a browser whose first thread waits for a background thread, beside busy workers."""
    window = renderer(f"--fps 0 --work {COSTLY_FRAME_MS} --threads 8 --key-work 50 --delegate")
    window.focus()
    settle()
    press("x")
    ((_, took),) = window.process.wait_for(lambda: printed(window.process, "key"), "the answer", 90)
    return Scene(Figure(float(took), Unit.MS), window, window)


def played_game_with_workers_under_load(seconds: float) -> Scene:
    game, load = played_game(workers=4), stressors(32)
    settle()
    return Scene(frame_rate(game, seconds), game, load[0])


def game_beside_short_processes(seconds: float) -> Scene:
    game, storm = played_game(), background_jobs("while :; do /bin/true; done", 8)
    settle()
    return Scene(share_with_x(game, seconds), game, storm)


def game_beside_light_sleepers(seconds: float) -> Scene:
    """Each of them wants 2% of the CPU, and all of them together want the whole."""
    game, sleepers = played_game(), start("periodic --copies 50 --rate 10 --work 2")
    sleepers.wait_for(sleepers.output, "the sleepers")
    settle()
    return Scene(share_with_x(game, seconds), game, sleepers)
