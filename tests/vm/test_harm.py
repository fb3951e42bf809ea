# SPDX-License-Identifier: GPL-2.0
"""Nothing that the user sees, handles or waits for is worse than on stock Linux."""

import time

from harness import expect, expect_class, note, scenario
from harness.placing import cpus_used
from harness.rated import counters
from harness.situations import (SITUATIONS, Scene, handling, measure, no_worse_than_stock, play,
                                waiting)
from harness.situations.stage import set_the_stage
from harness.threads import expect_bulk, expect_state, named
from harness.x_clients import SCREEN

DESK = dict(icount=True, cpus=1, desktop=SCREEN, timeout=180)
SECONDS = 3


def with_huc(name: str, seconds: float = SECONDS) -> Scene:
    scene = play(SITUATIONS[name], seconds)
    note(str(scene.figure))
    return scene


def within_the_law(name: str, seconds: float = SECONDS) -> Scene:
    return no_worse_than_stock(SITUATIONS[name], seconds)


def expect_unattended(window) -> None:
    expect_state(window, "OTHER", attended="neither", work="busy")


@scenario(icount=True, cpus=1)
def yielding_takes_no_levels_share() -> None:
    set_the_stage(huc=True)
    trips = counters()["watchdog_trips"]
    spinner, hog, ordinary = waiting.yielding_beside_hogs()
    time.sleep(1)
    note(str(used := cpus_used(2, spinner=[spinner], hog=[hog], ordinary=[ordinary])))
    expect(used["hog"] >= 0.4, "the HUCIN task lost its share")
    expect(used["ordinary"] >= 0.08, "the ordinary task lost its share")
    expect(used["spinner"] > 0, "the task that yields never runs")
    expect(counters()["watchdog_trips"] == trips, counters()["watchdog"])


@scenario(icount=True, cpus=1)
def yielding_holds_no_kernel_thread_up() -> None:
    scene = with_huc("kernel worker beside a yielder", seconds=2)
    expect(0 < scene.figure.value <= 100, f"{scene.subject} waited too long, or none ran at all")


def film_beside(threads: int) -> None:
    # Long enough for the one frame that the ends of the count can cut off.
    scene = with_huc(f"film beside {threads} threads", seconds=8.2)
    expect(scene.figure.value <= 0.5, "the film lost more than 0.5% of its frames")
    expect_state(scene.subject, "HUCOUT", share="full")
    expect_bulk(named(scene.rival, "bulk"))


@scenario(**DESK, soak=True)
def film_beside_8_busy_threads() -> None:
    film_beside(8)


@scenario(**DESK)
def film_beside_200_busy_threads() -> None:
    film_beside(200)


@scenario(**DESK)
def starved_film_finds_its_way_back() -> None:
    scene = with_huc("film after starving", seconds=4.2)
    expect(scene.figure.value <= 1, "the film still loses frames")
    expect_state(scene.subject, "HUCOUT", share="full")


def keys_after_alt_tab(threads: int) -> None:
    scene = within_the_law(f"slowest key after Alt-Tab from {threads} threads", seconds=2)
    expect_state(scene.subject, "HUCIN", thread="front")
    expect_bulk(named(scene.rival, "bulk"))


@scenario(**DESK, soak=True)
def keys_after_alt_tab_from_8_busy_threads() -> None:
    keys_after_alt_tab(8)


@scenario(**DESK)
def keys_after_alt_tab_from_200_busy_threads() -> None:
    keys_after_alt_tab(200)


@scenario(**DESK, soak=True)
def alt_tab_from_200_busy_threads() -> None:
    within_the_law("Alt-Tab from 200 threads")


@scenario(**DESK)
def newest_input_wins_at_once() -> None:
    scene = with_huc("hog after Alt-Tab from another")
    expect(scene.figure.value >= 70, "the window that the user has left still takes its part")
    expect_state(scene.subject, "HUCIN", share="played")
    expect_unattended(scene.rival)


@scenario(**DESK)
def typed_compile_beside_costly_frames() -> None:
    expect_unattended(within_the_law("typed compile beside costly frames").rival)


@scenario(**DESK)
def typed_compile_beside_cheap_frames() -> None:
    """Most of the window's work is done by the X server."""
    expect_unattended(within_the_law("typed compile beside cheap frames").rival)


@scenario(**DESK)
def pgrep_beside_a_page_that_never_rests() -> None:
    no_worse_than_stock(waiting.pgrep_beside_an_animation)


@scenario(**DESK)
def key_whose_answer_waits_for_a_bulk_thread() -> None:
    no_worse_than_stock(handling.key_that_waits_for_a_bulk_thread)


def light_work_beside_a_game(name: str) -> None:
    scene = within_the_law(name)
    expect_state(scene.subject, "OTHER", thread="light", queue="light")
    expect_state(scene.rival, "HUCIN", thread="front", share="played")


@scenario(**DESK, soak=True)
def service_beside_a_game() -> None:
    light_work_beside_a_game("service beside a game")


@scenario(**DESK)
def service_beside_a_game_and_a_build() -> None:
    light_work_beside_a_game("service beside a game and a build")


@scenario(**DESK, soak=True)
def request_beside_a_game_and_a_build() -> None:
    light_work_beside_a_game("request beside a game and a build")


@scenario(**DESK)
def top_stays_live_beside_a_game_and_32_stressors() -> None:
    scene = with_huc("top beside a game and 32 loops", seconds=4)
    expect(scene.figure.value <= 2000, "it missed a whole refresh")
    expect_state(scene.rival, "HUCIN", share="played")


def key_is_as_quick_as_unloaded(frames: str) -> None:
    unloaded = measure(handling.keys_unloaded, SECONDS, huc=True)
    note(f"unloaded, {unloaded}")
    scene = with_huc(f"key beside {frames} and a build")
    expect(scene.figure.is_lawful(unloaded), "the key is held up")
    expect_state(scene.subject, "HUCIN", thread="front")
    expect_unattended(scene.rival)


@scenario(**DESK)
def key_beside_costly_frames_and_a_build() -> None:
    key_is_as_quick_as_unloaded("costly frames")


@scenario(**DESK, soak=True)
def key_beside_cheap_frames_and_a_build() -> None:
    key_is_as_quick_as_unloaded("cheap frames")


@scenario(**DESK)
def another_users_sender_gets_little() -> None:
    scene = with_huc("drawing fed by another user")
    expect(scene.figure.value <= 15, "it gets much more than OTHER's share")
    expect_class(named(scene.rival, "bulk"), "OTHER")


@scenario(**DESK, soak=True)
def costly_frames_keep_their_rate_beside_a_build() -> None:
    expect_unattended(within_the_law("costly frames beside a build").subject)


@scenario(**DESK, soak=True)
def cheap_frames_keep_their_rate_beside_a_build() -> None:
    expect_unattended(within_the_law("cheap frames beside a build").subject)


@scenario(**DESK)
def short_processes_do_not_pass_as_light() -> None:
    scene = with_huc("game beside short processes")
    expect(scene.figure.value >= 75, "the game lost its share")
    expect_state(scene.subject, "HUCIN", share="played")


@scenario(**DESK, soak=True)
def light_sleepers_leave_a_game_its_share() -> None:
    expect_state(within_the_law("game beside light sleepers").subject, "HUCIN", share="played")
