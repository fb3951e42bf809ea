# SPDX-License-Identifier: GPL-2.0
"""`hucctl check`, by which users try HuC on their own machines."""

import json
import signal

from harness import expect, note, run, scenario, set_huc, start, wait_until


@scenario(icount=True, cpus=1, desktop=True, whole="kde", timeout=150)
def finds_that_huc_helps() -> None:
    printed = run("hucctl check --seconds 2 --json", "user1", within=90)
    report = json.loads(printed)
    note(str({phase: report[phase] for phase in ("unloaded", "ordinary", "promoted")}))
    expect(report["verdict"] == "better", f"the verdict is {report['verdict']}")
    expect(report["ordinary"]["promoted_percent"] == 0, "the ordinary window was promoted")
    expect(report["machine"]["cpus"] == 1 and report["machine"]["reporters"], printed)
    expect(not any(name in printed for name in ("user1", "Xorg", "kwin_wayland")), printed)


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
