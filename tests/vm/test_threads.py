# SPDX-License-Identifier: GPL-2.0
"""A thread is promoted for what it does for the user, and a count of threads buys nothing."""

import os
from functools import partial

from harness import expect, note, scenario, start, stressors, type_text
from harness.placing import cpus_used
from harness.rated import rate
from harness.situations import handling, play, watching
from harness.situations.cast import COSTLY_FRAME_MS, frame_rate, settle
from harness.situations.stage import set_the_stage
from harness.threads import expect_bulk, expect_state, named
from harness.x_clients import SCREEN, Client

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


def focused_renderer_under_load(options: str) -> Client:
    set_the_stage(huc=True)
    window = Client(f"renderer --fps 25 {options}", ready="frame")
    window.focus()
    for _ in range(6):
        stressors(1)
    settle()
    return window


@scenario(**DESK)
def thread_that_takes_keys_is_not_displaced_by_the_one_that_draws() -> None:
    work_ms = 1000
    window = focused_renderer_under_load(f"--key-work {work_ms}")
    type_text("x")
    window.expect_more("key")
    note(f"{work_ms} ms of work on a key took {(took := float(window.lines('key')[0])):.0f} ms")
    expect(took <= 2 * work_ms, "the answer to a key waited behind the load")


@scenario(**DESK)
def busy_main_thread_is_promoted_only_while_it_has_the_input() -> None:
    editor = Client("key-echo 200x200+600+60 1")
    window = focused_renderer_under_load("--main-is-bulk --threads 4")
    expect_bulk([window])
    type_text("x")
    expect_state(window, "HUCIN", thread="front")
    note(str(frames := frame_rate(window, SECONDS)))
    expect(frames.value >= 24, "the main thread holds up the one that draws")
    # The application is busy now, so its other threads are the first one's equals.
    others = [thread for thread in named(window, "bulk") if thread.pid != window.pid]
    expect_state(others, "HUCIN", thread="bulk", queue="played")
    editor.focus()
    type_text("x")
    expect_bulk([window])


@scenario(icount=True, cpus=(1, 2))
def thread_count_buys_nothing() -> None:
    set_the_stage(huc=True)
    few, many = (start(f"spinners {each * os.cpu_count()} spin") for each in (1, 16))
    rate([few, many], "HUCOUT")
    settle()
    note(str(used := cpus_used(CYCLE_SECONDS, few=[few], many=[many])))
    expect(0.9 <= used["many"] / used["few"] <= 1.1, "the two do not get equal shares")
