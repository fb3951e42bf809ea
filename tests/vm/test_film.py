# SPDX-License-Identifier: GPL-2.0
"""A film on a loaded desktop: the paper's Figure 7, and films that nobody can see."""

import os
import time

from harness import (Task, Window, expect, expect_class, expect_stays, fill_idle_time, film, huc,
                     note, open_terminal, scenario, set_huc, stressors, wait_until)


def plays_smoothly_against(count: int) -> None:
    player = film()
    expect_class(player, "HUCOUT", within=3)
    load = stressors(count)
    seen = player.watch(10, load)
    note(str(seen))
    expect(seen.lost <= 0.01, "the film lost more than 1% of its frames")
    expect(seen.load >= 0.9 * (1 - seen.film - seen.x), "the stressors did not get the rest")
    expect_class(load, "OTHER")


@scenario(icount=True, cpus=1, desktop=True)
def needs_most_of_a_cpu() -> None:
    """The other scenarios prove little if the film is light enough for a fair share."""
    set_huc(False)
    player = film()
    fill_idle_time()
    seen = player.watch(4)
    note(str(seen))
    expect(seen.lost <= 0.01, "the film loses frames with no load at all")
    expect(0.52 <= seen.film + seen.x <= 0.68, "film and X should need about 60% of the CPU")


@scenario(icount=True, cpus=1, soak_cpus=2, desktop=True)
def smooth_under_10_stressors() -> None:
    plays_smoothly_against(10)


@scenario(icount=True, cpus=(1, 2), desktop=True, wayland=True, soak_xwayland=True,
          whole="kde xfce labwc")
def smooth_under_32_stressors() -> None:
    plays_smoothly_against(32)


@scenario(icount=True, cpus=1, soak_cpus=2, desktop=True)
def loses_most_frames_without_huc() -> None:
    set_huc(False)
    player = film()
    load = []
    for count in (10, 32):
        load += stressors(count - len(load))
        time.sleep(1)
        seen = player.watch(3, load)
        note(f"{count} stressors: {seen}")
        # Five stressors to a CPU leave the film about half of what it needs.
        least = 0.3 if (count, os.cpu_count()) == (10, 2) else 0.5
        expect(seen.lost > least, "this load is too light to show what HuC does")


def expect_unrated(player: Task) -> None:
    """Its class would not show that: a rated player's first thread is ordinary while it is bulk."""
    wait_until(lambda: huc(player)["out"] == "0", "its rating to end", within=20)
    expect_class(player, "OTHER", within=1)


@scenario(desktop=True, wayland=True, whole="kde gnome xfce")
def covered_film_loses_its_rating() -> None:
    # A film would leave a whole desktop's terminal too little to start on.
    cover = open_terminal("sleep infinity", geometry="120x45+0+0")
    window = Window(cover)
    window.iconify()
    player = film()
    expect_class(player, "HUCOUT", within=5)
    window.focus()
    expect_unrated(player)
    expect_stays(player, "OTHER", seconds=2)
    cover.kill()
    expect_class(player, "HUCOUT", within=5)


@scenario(desktop=True, wayland=True, soak_xwayland=True, whole="kde gnome xfce labwc")
def iconified_film_loses_its_rating() -> None:
    player = film()
    window = player.window()
    expect_class(player, "HUCOUT", within=5)
    window.iconify()
    expect_unrated(player)
    window.focus()
    expect_class(player, "HUCOUT", within=5)
