# SPDX-License-Identifier: GPL-2.0
"""Typing into Debian's own programs, while other threads of theirs are busy."""

import time

from harness import Task, run, start
from harness.builds import SOURCES
from harness.lifecycle import SCENARIO
from harness.situations.cast import latencies_between, printed
from harness.windows import window_finder
from harness.x_clients import SCREEN

from .arms import Role
from .comparisons import KEY_INTERVAL_MS, let_time_pass, read_latencies
from .trial import Trial

_OWN, _BUILT = f"{SOURCES}/programs", "/usr/local/share/huc/programs"
_USER = "user1"
_SECONDS_TO_START = 600
# These run code that has yet to be compiled, or read from the disk.
_FIRST_KEYS = 10

# Each calls its window "typed-into" once it is ready.
PROGRAMS = {
    "Swing": f"java -Xmx64m -cp {_BUILT} Allocating",
    "Tk": f"python3 {_OWN}/computing.py",
    "Chromium": "chromium --disable-gpu --no-first-run --disable-background-networking "
                "--user-data-dir=/tmp/chromium --window-size=240,200 "
                f"--app=file://{_OWN}/page.html",
    "Godot": f"godot3 --audio-driver Dummy --path {_OWN}/godot --script loading.gd",
    "Wine": f"sh -c 'cp -r {_BUILT}/prefix /tmp && "
            f"WINEPREFIX=/tmp/prefix WINEDEBUG=-all exec wine {_BUILT}/working.exe'",
}


def type_into(trial: Trial, name: str) -> None:
    trial.start_desktop(desktop=SCREEN._replace(glx=name == "Godot"))
    program = start(f"env HOME=/tmp {PROGRAMS[name]}", _USER)
    finder = window_finder("^typed-into")
    program.wait_for(lambda: not finder.is_alive(), "its window", within=_SECONDS_TO_START)
    window = finder.result().split()[-1]
    run(f"xdotool windowactivate --sync {window}", within=_SECONDS_TO_START)
    # Not only its descendants: the wineserver leaves its parent.
    processes = list(map(Task, SCENARIO.pids()))
    keys = trial.probe(f"key-latency {window} 0 {KEY_INTERVAL_MS}")
    keys.wait_for(lambda: len(printed(keys, "latency")) >= _FIRST_KEYS, "the first echoes",
                  within=_SECONDS_TO_START)
    trial.add_all("program", processes, Role.TYPED_INTO, focused=True)
    for load in trial.loads():
        began = time.monotonic()
        let_time_pass(trial, keys)
        read_latencies(f"{name}, {load}", "key", latencies_between(keys, began, time.monotonic()))
