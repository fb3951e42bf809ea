# SPDX-License-Identifier: GPL-2.0
"""`hucctl check`, by which users try HuC on their own machines."""

import json
import signal
from pathlib import Path

from harness import defer, expect, note, run, scenario, set_huc, start, sysctl, wait_until
from harness.pressure.devices import leave_memory, new_disk


@scenario(icount=True, cpus=1, desktop=True, timeout=150)
def finds_that_huc_helps_where_linux_has_no_groups() -> None:
    sysctl("kernel.sched_autogroup_enabled", 0)
    said = run("hucctl check --seconds 2 --with", "user1", within=90)
    expect("HuC helps here" in said, said)


@scenario(icount=True, cpus=1, desktop=True, whole="kde", timeout=150)
def leaves_the_ordinary_window_its_stock_share_and_reports() -> None:
    sysctl("kernel.sched_autogroup_enabled", 1)
    file = Path("/tmp/report.json")
    defer(file.unlink)
    run(f"hucctl check --seconds 2 --with --report {file}", "user1", within=90)
    printed = file.read_text()
    report = json.loads(printed)
    note(str({phase: report[phase] for phase in ("unloaded", "ordinary", "promoted")}))
    expect(report["verdict"] in ("same", "better"), f"the verdict is {report['verdict']}")
    expect(report["ordinary"]["frames_lost_percent"] < 25, "it has less than its stock share")
    expect(report["ordinary"]["promoted_percent"] == 0, "the ordinary window was promoted")
    expect(report["machine"]["cpus"] == 1 and report["machine"]["reporters"], printed)
    expect(not any(name in printed for name in ("user1", "Xorg", "kwin_wayland")), printed)


@scenario(icount=True, cpus=1, doublings=1, desktop=True, soak=True, timeout=400)
def tries_the_disk_and_the_memory_and_leaves_no_file() -> None:
    with new_disk("SATA SSD", 512) as disk:
        disk.root.chmod(0o777)
    leave_memory(256)
    command = "env XDG_CACHE_HOME={} hucctl check --seconds 2 --json"
    report = json.loads(run(command.format(disk.root), "user1", within=300))
    note(str({key: report[key] for key in ("verdicts", "disk", "memory")}))
    expect(report["verdicts"]["disk"] == "better" and "memory" in report["verdicts"], "no gain")
    expect([it.name for it in disk.root.iterdir()] == ["lost+found"], "it has left a file")
    skipped = json.loads(run(command.format("/tmp"), "user1", within=90))["skipped"]
    expect("not on a disk" in skipped["memory"], f"it would fill a tmpfs: {skipped}")


@scenario(icount=True, cpus=1, desktop=True)
def leaves_nothing_running_and_says_why_it_stops() -> None:
    for number in (signal.SIGINT, signal.SIGKILL):
        check = start("hucctl check --seconds 0.1")
        check.wait_for(lambda: len(check.children()) == 2, "the load and its window")
        helpers = check.children()
        check.kill(number)
        expect(check.wait() != 0, "it took no notice")
        wait_until(lambda: not any(task.is_alive() for task in helpers), "its processes to end", 3)
    for command, cause in (("env -u DISPLAY", "cannot open a window"), ("", "HuC is off")):
        set_huc(bool(command))
        check = start(f"{command} hucctl check")
        expect(check.wait() == 1 and cause in check.output(), check.output())
