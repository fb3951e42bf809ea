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


def same_results_with_and_without_huc(programs: list[Path]) -> None:
    verdicts = []
    for program in programs:
        set_huc(False)
        stock = results(program, rated=False)
        set_huc(True)
        for rated in (False, True):
            ours = results(program, rated)
            expect(len(ours) == len(stock), f"{program.name}: {ours}, but {stock} without HuC")
            for with_huc, without in zip(ours, stock):
                if with_huc != without:
                    # Some tests race, and now and then fail on stock Linux.
                    note(change := f"{program.name}, rated={rated}: {without} became {with_huc}")
                    expect(with_huc.startswith(("ok", "exit 0")), change)
        verdicts += [verdict for verdict in stock[:-1] if "SKIP" not in verdict]
    passed = sum(verdict.startswith("ok") for verdict in verdicts)
    note(f"{passed} of {len(verdicts)} tests that are not skipped pass")
    expect(passed > len(verdicts) / 2, f"too few pass to show anything: {verdicts}")


# Without icount, the selftests that depend on timing differ between two runs of stock Linux.
@scenario(icount=True, cpus=2, soak=True, timeout=1200)
def futex_selftests() -> None:
    same_results_with_and_without_huc(sorted((PROGRAMS / "futex").iterdir()))


@scenario(icount=True, cpus=2, soak=True, timeout=1200)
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
