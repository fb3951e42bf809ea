# SPDX-License-Identifier: GPL-2.0
"""A thread is promoted for what it does for the user, and a count of threads buys nothing."""

import os
from functools import partial

from harness import expect, note, scenario, start
from harness.placing import cpus_used
from harness.rated import rate
from harness.situations import handling, play, watching
from harness.situations.cast import COSTLY_FRAME_MS, settle
from harness.situations.stage import set_the_stage
from harness.threads import expect_bulk, expect_state, named
from harness.x_clients import SCREEN

DESK = dict(icount=True, cpus=1, desktop=SCREEN)
SECONDS = 2
# Limited applications take turns at going first. In this time each has had as many.
CYCLE_SECONDS = 20


def preview_keeps_its_rate(options: str) -> None:
    scene = play(partial(watching.preview_beside_its_own_threads, options=options), SECONDS)
    note(str(scene.figure))
    expect(scene.figure.value >= 24, "the preview is held up by its own process")
    bulk = named(scene.subject, "bulk")
    expect_state(named(scene.subject, "preview"), "HUCOUT", thread="front", share="full")
    expect_bulk(bulk)
    expect_state(bulk, basis="reported")


@scenario(**DESK)
def preview_beside_threads_that_spin() -> None:
    preview_keeps_its_rate("--style spin")


@scenario(**DESK)
def preview_beside_threads_that_wake_each_other() -> None:
    preview_keeps_its_rate("--style relay")


@scenario(**DESK)
def preview_beside_threads_that_report_progress() -> None:
    preview_keeps_its_rate("--style progress")


@scenario(**DESK, soak=True)
def preview_beside_threads_that_yield() -> None:
    preview_keeps_its_rate("--style yield")


@scenario(**DESK)
def preview_beside_a_busy_main_thread() -> None:
    preview_keeps_its_rate("--main-is-bulk")


@scenario(**DESK)
def game_keeps_the_workers_that_its_frames_wait_for() -> None:
    scene = play(watching.game_with_workers_under_load, SECONDS)
    note(str(scene.figure))
    expect(scene.figure.value >= 24, "the game lost its frame rate")
    expect_state(scene.subject, "HUCOUT", thread="front", share="full")
    expect_state(named(scene.subject, "worker"), "HUCOUT", thread="helper")
    expect_state(scene.rival, "OTHER", thread="plain", share="none")


@scenario(**DESK)
def played_game_keeps_its_workers_though_they_never_rest() -> None:
    scene = play(handling.played_game_with_workers_under_load, SECONDS)
    note(str(scene.figure))
    expect(scene.figure.value * COSTLY_FRAME_MS >= 700, "its frames get under 70% of the CPU")
    # The front thread rests while they work.
    expect_state(scene.subject, "HUCIN", thread="front", share="full")
    expect_state(named(scene.subject, "worker"), "HUCIN", thread="helper", share="played")


@scenario(icount=True, cpus=(1, 2))
def thread_count_buys_nothing() -> None:
    set_the_stage(huc=True)
    few, many = (start(f"spinners {each * os.cpu_count()} spin") for each in (1, 16))
    rate([few, many], "HUCOUT")
    settle()
    note(str(used := cpus_used(CYCLE_SECONDS, few=[few], many=[many])))
    expect(0.9 <= used["many"] / used["few"] <= 1.1, "the two do not get equal shares")
