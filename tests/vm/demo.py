# SPDX-License-Identifier: GPL-2.0
"""The guest's side of `cargo xtask demo`: the paper's Figure 7, and a flooded disk."""

import os
import time

from harness import (Film, Task, Window, film, note, open_terminal, press, screenshot, set_huc,
                     start, start_desktop)
from harness.desktop import WAYLAND, WHOLE, X11, current_desktop
from harness.lifecycle import fresh_start
from harness.player import SMALL
from harness.pressure.devices import leave_memory, new_disk, uncache
from harness.pressure.disk_scenes import Start
from harness.pressure.floods import FLOOD_MIB, copy, flood
from harness.processes import BUSY_LOOP, background_jobs
from harness.situations.cast import scratch

SECONDS = 10
# HuC rates a process once a second, and mpv must catch up with its clock.
SETTLING_SECONDS = 3

WELCOME = """
A film is playing against {count} busy loops. In this terminal, try:

  hucctl off        the stock scheduler: watch the film, type, drag a window
  hucctl on         HuC again
  hucctl why mpv    the film's class, and why
  exit              end the demo
"""


def measure(player: Film, load: list[Task], huc: bool) -> None:
    set_huc(huc)
    time.sleep(SETTLING_SECONDS)
    seen = player.watch(SECONDS, load)
    note(f"{len(load):9}  {'on' if huc else 'off':3}  {seen.lost:11.1%}"
         f"  {seen.film:8.0%}  {seen.x:5.0%}  {seen.load:13.0%}")


def figure_7(player: Film) -> None:
    server = current_desktop().server
    note(f"mpv plays a film on {server} against busy loops, for {SECONDS} s a row.\n"
         f"These figures come from an emulator: {os.cpu_count()} vCPU under QEMU's -icount, "
         "125 MIPS in all.\n\n"
         "stressors  HuC  frames lost  film CPU  X CPU  stressors CPU")
    load: list[Task] = []
    # An idle guest would follow the host's clock.
    filler = start(["chrt", "--idle", "0", "sh", "-c", BUSY_LOOP])
    measure(player, load, huc=False)
    filler.kill()
    for count in (10, 32):
        load += background_jobs(BUSY_LOOP, count - len(load)).children()
        measure(player, load, huc=False)
        measure(player, load, huc=True)
    screenshot("demo")


def flooded_disk() -> None:
    with new_disk("hard disk", Start.mib + FLOOD_MIB + 128) as disk:
        scene, command = Start(disk), copy(disk.root)
    leave_memory(512)
    start(["chrt", "--idle", "0", "sh", "-c", BUSY_LOOP])
    times = scratch() / "times"
    times.touch()
    stamp = f"date +%s.%N >> {times}"
    shell = open_terminal(
        ["sh", "-c", f"while read -r _; do {stamp}; {scene.command} -e sh -c '{stamp}'; done"])

    def start_seconds(huc: bool) -> float:
        set_huc(huc)
        time.sleep(SETTLING_SECONDS)
        uncache(*scene.directory.iterdir())
        times.write_text("")
        press("ret")
        shell.wait_for(lambda: times.read_text().count("\n") == 2, "the start", within=120)
        began, ended = map(float, times.read_text().split())
        return ended - began
    # What it reads from elsewhere is then cached.
    start_seconds(huc=False)
    note("\nA shell starts xterm from a simulated hard disk, with nothing of it in the cache.\n\n"
         f"beside   HuC  start time\nnothing  off  {start_seconds(huc=False):8.2f} s")
    flood(disk, command)
    for huc in (False, True):
        note(f"a copy   {'on' if huc else 'off':3}  {start_seconds(huc):8.2f} s")


def by_hand() -> None:
    count = 32 * (os.cpu_count() or 1)
    welcome = WELCOME.format(count=count)
    open_terminal("hucctl top -d 2", geometry="80x20+420+420")
    terminal = open_terminal(["sh", "-c", 'echo "$0"; exec bash', welcome], "80x24+420+40")
    # Small and last, since on a slow host it would leave little for programs that are starting.
    film(SMALL)
    Window(terminal).focus()
    background_jobs(BUSY_LOOP, count)
    note("The desktop is ready. Leave its terminal to end the demo.")
    while terminal.poll() is None:
        time.sleep(1)


def main(gui: bool, desktop: str) -> None:
    start_desktop({"x11": X11, "wayland": WAYLAND, **WHOLE}[desktop])
    if gui:
        by_hand()
    else:
        with fresh_start():
            figure_7(film())
        if desktop == "x11":
            flooded_disk()
