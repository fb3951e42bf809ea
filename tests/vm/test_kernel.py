# SPDX-License-Identifier: GPL-2.0
"""The rest of the kernel beside HuC: its selftests, sched_ext, and Debian's configuration."""

import re
import time
from pathlib import Path

from harness import (defer, expect, expect_class, film, huc, note, run, scenario, set_huc, start,
                     stressors, sysctl, wait_until)
from harness.placing import cpus_used, expect_near
from harness.rated import counters, hogs, rated_run

PROGRAMS = Path("/usr/local/libexec/huc")


def results(program: Path, rated: bool) -> list[str]:
    """The verdict on each of the program's tests, and its exit status."""
    command = f"cd /tmp; exec {program}"
    process = rated_run(command) if rated else start(["sh", "-c", command])
    status = process.wait(within=300)
    run(["sh", "-c", "pkill -x rate; :"])
    return [*re.findall(r"^(?:not )?ok \d+ (?:# SKIP)?", process.output(), re.M), f"exit {status}"]


def results_without_huc(programs: list[Path]) -> dict[Path, list[str]]:
    """A run to hold HuC to. One in which most tests fail would ask too little of it."""
    set_huc(False)
    for _ in range(3):
        stock = {program: results(program, rated=False) for program in programs}
        verdicts = [it for its in stock.values() for it in its[:-1] if "SKIP" not in it]
        passed = sum(verdict.startswith("ok") for verdict in verdicts)
        note(f"without HuC, {passed} of {len(verdicts)} tests that are not skipped pass")
        if enough := passed > len(verdicts) / 2:
            break
    expect(enough, f"too few pass to show anything: {verdicts}")
    return stock


def fails_without_huc_too(program: Path, failure: str) -> bool:
    """Some tests race, so that one pass without HuC does not show that they always do."""
    set_huc(False)
    return any(failure in results(program, rated=False) for _ in range(10))


def same_results_with_and_without_huc(programs: list[Path]) -> None:
    for program, stock in results_without_huc(programs).items():
        for rated in (False, True):
            set_huc(True)
            ours = results(program, rated)
            expect(len(ours) == len(stock), f"{program.name}: {ours}, but {stock} without HuC")
            for with_huc, without in zip(ours, stock):
                if with_huc != without:
                    note(change := f"{program.name}, rated={rated}: {without} became {with_huc}")
                    passes = with_huc.startswith(("ok", "exit 0"))
                    expect(passes or fails_without_huc_too(program, with_huc), change)


# Without icount, the selftests that depend on timing differ between two runs of stock Linux.
@scenario(icount=True, cpus=2, soak=True, timeout=1200)
def futex_selftests() -> None:
    same_results_with_and_without_huc(sorted((PROGRAMS / "futex").iterdir()))


# Only on one vCPU do both tests of cpu.weight pass every time without HuC.
@scenario(icount=True, cpus=(1, 2), soak=True, timeout=1200)
def cgroup_cpu_selftests() -> None:
    same_results_with_and_without_huc([PROGRAMS / "cgroup/test_cpu"])


@scenario(kernel="debian", icount=True, cpus=1, desktop=True, timeout=150)
def film_with_debians_choices() -> None:
    player = film()
    expect_class(player, "HUCOUT", within=3)
    seen = player.watch(10, stressors(32))
    note(str(seen))
    expect(seen.lost <= 0.01, "the film lost more than 1% of its frames")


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
