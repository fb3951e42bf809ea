# SPDX-License-Identifier: GPL-2.0
"""The rest of the kernel beside HuC: its selftests, sched_ext, and Debian's configuration."""

import re
import time
from math import comb
from pathlib import Path

from harness import (defer, expect, expect_class, film, huc, note, run, scenario, set_huc, start,
                     stressors, sysctl, wait_until)
from harness.lifecycle import fresh_start
from harness.placing import cpus_used, expect_near
from harness.rated import counters, hogs, rated_run

KHUGEPAGED = Path("/sys/kernel/mm/transparent_hugepage/khugepaged")
PROGRAMS = Path("/usr/local/libexec/huc")
# How each program is run: whether HuC is on, and whether the program is rated.
ARMS = {"off": (False, False), "on": (True, False), "rated": (True, True)}
FEWEST_ROUNDS, MOST_ROUNDS = 3, 20
# A difference that chance gives less often than this is HuC's.
SIGNIFICANT = 0.005


def verdicts(program: Path, arm: str) -> dict[str, bool]:
    """Whether each test that is not skipped passes, by its number, and the program as a whole."""
    is_on, is_rated = ARMS[arm]
    with fresh_start():
        set_huc(is_on)
        command = f"cd /tmp; exec {program}"
        process = rated_run(command) if is_rated else start(["sh", "-c", command])
        status = process.wait(within=300)
    lines = re.findall(r"^(not )?ok (\d+) (?!# SKIP)", process.output(), re.M)
    return {number: not failed for failed, number in lines} | {"exit status": status == 0}


def chance_of(ours: int, stock: int, rounds: int) -> float:
    """That so many of the failures fall to HuC if it makes no difference: Fisher's exact test."""
    both = ours + stock
    return sum(comb(rounds, count) * comb(rounds, both - count)
               for count in range(ours, both + 1)) / comb(2 * rounds, both)


def fails_no_more_often_with_huc(program: Path) -> list[bool]:
    """Some tests race, so it runs again for as long as one has failed more often with HuC.

    A test that gives no verdict has failed. Returns whether each has ever passed without HuC.
    """
    runs: dict[str, list[dict[str, bool]]] = {arm: [] for arm in ARMS}
    for rounds in range(1, MOST_ROUNDS + 1):
        for arm, earlier in runs.items():
            earlier.append(verdicts(program, arm))
        tests = sorted({test for stock in runs["off"] for test in stock})
        failures = {test: {arm: sum(not it.get(test) for it in runs[arm]) for arm in ARMS}
                    for test in tests}
        worse = [(test, arm, counts) for test, counts in failures.items()
                 for arm in ARMS if counts[arm] > counts["off"]]
        all_pass = not any(counts["off"] for counts in failures.values())
        if not worse and (all_pass or rounds >= FEWEST_ROUNDS):
            break
    for test, counts in failures.items():
        if any(counts.values()):
            note(f"{program.name}, {test}: failures in {rounds} runs: {counts}")
    for test, arm, counts in worse:
        expect(chance_of(counts[arm], counts["off"], rounds) >= SIGNIFICANT,
               f"{program.name}, {test}: it fails more often with HuC {arm}")
    return [counts["off"] < rounds for test, counts in failures.items() if test.isdigit()]


def same_results_with_and_without_huc(programs: list[Path]) -> None:
    stock = [passed for program in programs for passed in fails_no_more_often_with_huc(program)]
    note(f"without HuC, {sum(stock)} of {len(stock)} tests that are not skipped can pass")
    expect(sum(stock) > len(stock) / 2, "too few pass to show anything")


# Without icount, the selftests that depend on timing differ between two runs of stock Linux.
@scenario(icount=True, cpus=2, soak=True, timeout=3600)
def futex_selftests() -> None:
    same_results_with_and_without_huc(sorted((PROGRAMS / "futex").iterdir()))


# Only on one vCPU do both tests of cpu.weight pass every time without HuC.
@scenario(icount=True, cpus=(1, 2), soak=True, timeout=3600)
def cgroup_cpu_selftests() -> None:
    same_results_with_and_without_huc([PROGRAMS / "cgroup/test_cpu"])


@scenario(kernel="debian", icount=True, cpus=1, desktop=True, timeout=150)
def film_with_debians_choices() -> None:
    player = film()
    expect_class(player, "HUCOUT", within=3)
    seen = player.watch(10, stressors(32))
    note(str(seen))
    expect(seen.lost <= 0.01, "the film lost more than 1% of its frames")


@scenario(kernel="debian", icount=True, cpus=1, desktop=True, timeout=150)
def film_rests_while_khugepaged_locks_its_memory() -> None:
    pause, collapsed = KHUGEPAGED / "scan_sleep_millisecs", KHUGEPAGED / "pages_collapsed"
    enabled, usual = KHUGEPAGED.parent / "enabled", pause.read_text()
    defer(lambda: (pause.write_text(usual), enabled.write_text("always")))
    # So that all of the player's memory is left for khugepaged.
    enabled.write_text("never")
    player, load = film(), stressors(16)
    expect_class(player, "HUCOUT", within=10)
    before = int(collapsed.read_text())
    pause.write_text("100")
    enabled.write_text("always")
    seen = player.watch(6, load)
    note(f"{seen}; {int(collapsed.read_text()) - before} huge pages")
    expect(int(collapsed.read_text()) > before, "khugepaged did nothing")
    expect(seen.lost <= 0.05, "the film lost more than 5% of its frames")


@scenario(kernel="debian", icount=True, cpus=1)
def share_of_other_with_a_slow_tick() -> None:
    used = cpus_used(3, load=stressors(3), busy=hogs(2))
    note(str(used))
    expect_near("OTHER's share", used["load"] / sum(used.values()), 0.1, 0.02)


@scenario(kernel="debian", icount=True, cpus=1)
def uclamp_applies_to_a_promoted_task() -> None:
    (busy,) = hogs(1)
    run(f"uclampset --pid {busy.pid} -m 300 -M 400")
    time.sleep(0.2)
    expect_class(busy, "HUCIN")
    clamps = re.findall(r"effective uclamp\.m..\s*:\s*(\d+)", busy.read("sched"))
    expect(clamps == ["300", "400"], f"the effective clamps are {clamps}")


@scenario(kernel="debian", cpus=2, timeout=300)
def stands_down_for_sched_ext() -> None:
    busy, state = hogs(2), Path("/sys/kernel/sched_ext/state")
    run("mount -t bpf bpf /sys/fs/bpf")
    defer(lambda: run("umount /sys/fs/bpf"))
    for _ in range(2):
        run(f"bpftool struct_ops register {PROGRAMS}/null-scheduler.o /sys/fs/bpf", within=200)
        expect(state.read_text() == "enabled\n", "the scheduler is not loaded")
        expect(counters()["state"] == "standing-down" and sysctl("kernel.huc") == "1", "the state")
        expect(huc(busy[0])["class"] == "OTHER", "a task is still promoted")
        expect(re.search(r"ext\.enabled\s*:\s*1", busy[0].read("sched")), "it is not sched_ext's")
        expect(cpus_used(1, busy=busy)["busy"] > 1, "the tasks do not run")

        Path("/sys/fs/bpf/null_ops").unlink()
        wait_until(lambda: state.read_text() == "disabled\n", "the scheduler to unload")
        expect_class(busy, "HUCIN", within=2)
