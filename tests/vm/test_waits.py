# SPDX-License-Identifier: GPL-2.0
"""Whoever the user is waiting for runs on the user's turn, and nobody else does."""

import json
import re
import statistics
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from harness import Task, expect, expect_class, huc, note, run, scenario, stressors, wait_until
from harness.lifecycle import SCENARIO, fresh_start
from harness.placing import Group, cpus_used
from harness.processes import fill_idle_time
from harness.rated import events, hogs
from harness.situations import play
from harness.situations.cast import keyboard, latencies, settle
from harness.situations.stuck import contender, game_with_a_server, yielding_game
from harness.tracing import trace
from harness.x_clients import SCREEN, Client

DESK = dict(icount=True, cpus=1, desktop=SCREEN, timeout=400)
HOLD_MS = 8
# Few enough that a window which waits for HOLD_MS in each frame still rests.
SLOW = "--fps 9"
IN_A_NAMESPACE = "unshare --pid --fork"


def holder() -> Task:
    def found() -> Task | None:
        threads = (thread for pid in SCENARIO.pids() for thread in Task(pid).threads())
        return next((thread for thread in threads if thread.name == "holder"), None)
    return wait_until(found, "the holder")


def under_load() -> None:
    """The holder would get a thirtieth of the CPU at most."""
    stressors(32)
    settle()


@contextmanager
def waits() -> Iterator[list[tuple[int, str, int]]]:
    """Fills the list with each waiter, kind of wait and deputy."""
    found = []
    with trace("huc/huc_wait") as recording:
        yield found
    rows = re.findall(r"waiter=(\d+) wait=(\S+) deputy=([1-9]\d*)", recording.text)
    found += ((int(waiter), kind, int(deputy)) for waiter, kind, deputy in rows)


def expect_followed(ways: dict[str, str], options: str = "", prefix: str = "") -> None:
    """`ways` gives the kind of wait that the kernel must see in each."""
    for way, kind in ways.items():
        with fresh_start():
            window = contender(way, HOLD_MS, f"{SLOW} {options}", prefix)
            under_load()
            with waits() as seen:
                mean = statistics.mean(latencies(window.process, 1.5))
            note(f"{way}: {mean:.1f} ms")
            expect(mean < 3 * HOLD_MS, "the holder ran as ordinary work")
            expect(kind in {it[1] for it in seen}, f"no wait of the kind {kind}: {seen}")


@scenario(**DESK, soak_cpus=2)
def named_owner_of_a_user_space_lock() -> None:
    expect_followed({"mutex": "lock", "shared-mutex": "lock", "chain": "lock",
                     "flock": "file-lock"}, "--bulk 8")


@scenario(**DESK, soak_cpus=2)
def suspects_where_no_owner_is_named() -> None:
    expect_followed({"condition": "futex", "word": "futex", "waitv": "futex",
                     "shared-word": "shared-futex"})


@scenario(**DESK, soak_cpus=2)
def holder_of_a_lock_in_the_kernel() -> None:
    expect_followed({"read": "lock", "mprotect": "lock", "write": "lock", "populate": "readers",
                     "list": "readers"}, "--bulk 8")


@scenario(**DESK, soak_cpus=2)
def child_or_server_that_is_awaited() -> None:
    expect_followed({"child": "child", "server": "peer"})


@scenario(**DESK)
def niced_owner_or_thread_that_is_joined_in_a_pid_namespace() -> None:
    expect_followed({"mutex": "lock", "join": "join"}, "--bulk 8 --nice 5", IN_A_NAMESPACE)


@scenario(**DESK)
def games_that_wait_keep_their_rate() -> None:
    for game in (yielding_game, game_with_a_server):
        with fresh_start():
            alone = play(lambda seconds: game(seconds, fill_idle_time), 2, huc=False).figure
        with fresh_start():
            loaded = play(game, 2).figure
        note(f"{game.__name__}: {loaded}, and {alone.value:.0f} alone on stock")
        expect(loaded.value > 0.7 * alone.value, "the game gave its time away")


@scenario(**DESK)
def idle_window_gets_no_deputy() -> None:
    """Its drawing thread sleeps on a condition variable between two keys, as Swing's does."""
    window = contender("reader", 0, "--bulk 200")
    keys = keyboard(window.id)
    settle()
    before = events()["deputy"]
    mean = statistics.mean(latencies(keys, 3))
    note(f"a key takes {mean:.1f} ms")
    expect(events()["deputy"] == before, "bulk threads ran on the turn of an idle thread")

    keys.kill()
    time.sleep(2.5)
    before = events()["deputy"]
    time.sleep(1)
    expect(events()["deputy"] == before, "the suspicion has not lapsed")


@scenario(**DESK)
def false_owner_gains_nothing() -> None:
    (own,), (stranger,) = stressors(1, "user1"), stressors(1, "user2")
    for way, claimed in (("word", own), ("shared-word", stranger)):
        before = events()["owner_refused"]
        with waits() as seen:
            window = contender(way, HOLD_MS, f"{SLOW} --claim {claimed.pid}", user="user1")
            settle()
        window.kill()
        expect(events()["owner_refused"] > before, f"the claim of {way} was never read")
        expect(claimed.pid not in {it[2] for it in seen}, f"{claimed} was a deputy: {seen}")


def deputy_without_end(options: str = "") -> tuple[Client, Task]:
    """The window gets a key, and then waits for a minute."""
    window = contender("flock", 60_000, options)
    keyboard()
    wait_until(lambda: huc(window)["deputy"] != "0", "a deputy")
    return window, holder()


@scenario(**DESK)
def limits_bind_a_deputy() -> None:
    _, owner = deputy_without_end()
    expect_class(owner, "HUCIN", within=1)
    group = Group("limited")
    group.add([owner])
    for file, limit, undone in (("cpu.max", "10000 100000", "max"), ("cpu.idle", 1, 0)):
        group[file] = limit
        time.sleep(0.1)
        expect(huc(owner)["queue"] == "fair", f"{file} does not bind: {huc(owner)}")
        group[file] = undone
        expect_class(owner, "HUCIN", within=2)


@scenario(**DESK)
def never_binds_a_deputy() -> None:
    owner = Task(int(run(["sh", "-c", "hucctl run --never flock /tmp/lock spin & echo $!"])))
    wait_until(owner.children, "the lock to be taken")
    window, _ = deputy_without_end()
    settle()
    deputy = Task(int(huc(window)["deputy"]))
    expect(deputy.pid == owner.children()[0].pid, f"the chain does not end at the loop: {deputy}")
    expect(huc(deputy)["queue"] == "fair", f"it was promoted: {huc(deputy)}")


@scenario(**DESK)
def deputy_gets_what_its_waiter_could() -> None:
    (load,), rival = stressors(1), hogs(1)
    _, owner = deputy_without_end()
    settle()
    used = cpus_used(2, owner=[owner], rival=rival, load=[load])
    note(str(used))
    expect(0.35 < used["owner"] < 0.5 and used["load"] > 0.08, "it is no equal of a played loop")


@scenario(**DESK)
def hucctl_tells_of_a_wait() -> None:
    window, owner = deputy_without_end()
    state = huc(owner)
    expect((state["reason"], int(state["source"]), int(state["waiter"])) ==
           ("lock-holder", window.pid, window.pid), str(state))
    note(said := run(f"hucctl why {window.pid}") + run(f"hucctl why {owner.pid}"))
    for words in (f"holder ({owner.pid}) has locked; holder ({owner.pid}) stands in for it",
                  f"stands in for contend ({window.pid})", "Xorg → contend → holder"):
        expect(words in said, f"it does not say '{words}'")

    owner.kill()
    window.kill()
    window = contender("mutex", HOLD_MS, SLOW)
    run("hucctl trace --seconds 1 --output /tmp/trace.json")
    drawn = json.loads(Path("/tmp/trace.json").read_text())["traceEvents"]

    def threads_at(phase: str) -> set[int]:
        turns = [event for event in drawn if event["ph"] == "X"]
        return {turn["args"]["tid"] for end in drawn if end["ph"] == phase
                for turn in turns if 0 <= end["ts"] - turn["ts"] < turn["dur"]}
    ends = threads_at("s"), threads_at("f")
    expect(ends == ({window.pid}, {holder().pid}), f"the arrows join {ends}")
