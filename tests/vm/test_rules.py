# SPDX-License-Identifier: GPL-2.0
"""The user overrules HuC: by a file, by `hucctl set` and by `hucctl run`."""

import json
import shutil
import time
from pathlib import Path

from harness import (defer, expect, expect_class, expect_stays, huc, note, run, scenario, start,
                     stressors, wait_until)
from harness.placing import CGROUPS, cpus_used
from harness.player import SMALL, film
from harness.rated import hogs
from harness.x_clients import SCREEN

USER = "user1"
HOME = Path("/tmp/home")
OWN, SYSTEM = HOME / ".config/huc/rules.toml", Path("/etc/huc/rules.d/10-site.toml")
AS_USER = f"env -u XDG_RUNTIME_DIR -u XDG_CONFIG_HOME HOME={HOME}"


def give_home(with_the_seat=True):
    for file in (OWN, SYSTEM):
        file.parent.mkdir(parents=True, exist_ok=True)
    run(f"chown -R {USER} {HOME}")
    defer(lambda: run(f"rm -rf {HOME} /etc/huc /var/lib/huc/rules"))
    defer(lambda: shutil.chown("/dev/huc", "root"))
    shutil.chown("/dev/huc", USER if with_the_seat else "root")


def hucctl(arguments):
    return run(f"{AS_USER} hucctl {arguments}", USER)


def refusal(arguments, user=USER):
    process = start(f"{AS_USER} hucctl {arguments}", user)
    expect(process.wait() == 1, f"{arguments} succeeded: {process.output()}")
    return process.output()


def expect_rule(task, rule, by):
    wait_until(lambda: (huc(task)["rule"], huc(task)["rule_by"]) == (rule, by),
               f"{task} to be {rule} by {by}", within=5)


def expect_attended(task, row, within=5):
    wait_until(lambda: huc(task)["attended"] == row, f"{task} to be {row}", within=within)


@scenario(icount=True, cpus=1, desktop=SCREEN, timeout=150)
def set_reaches_every_thread_and_can_be_undone() -> None:
    give_home()
    player = film(SMALL, user=USER)
    expect_class(player, "HUCOUT", within=5)
    expect("is kept ordinary" in hucctl("set mpv never"), "it does not say so")
    expect(len(player.threads()) > 2, "mpv has few threads")
    expect_stays(player.threads(), "OTHER", seconds=1)
    expect(f"hucctl set {player.pid} default" in (said := hucctl("why mpv")), said)
    hucctl(f"set {player.threads()[-1].pid} default")
    expect_class(player, "HUCOUT", within=2)

    expect("another user's" in (said := refusal("set mpv never", "user2")), said)
    expect("did you mean mpv?" in (said := refusal("set mp never")), said)
    kept = start("hucctl run --never -- sleep 99", USER)
    expect_rule(kept, "never", "run")
    expect("cannot be undone" in (said := refusal(f"set {kept.pid} default")), said)


@scenario(icount=True, cpus=1, timeout=150)
def always_is_a_stock_share_beside_a_game_and_no_more() -> None:
    give_home()
    game, job = hogs(1), start("setsid spin", USER)
    time.sleep(3)
    before = cpus_used(2, job=[job])["job"]
    expect(f"held back for spin ({game[0].pid}), which is played" in
           (said := run(f"hucctl why {job.pid}")), said)
    hucctl(f"set {job.pid} always")
    expect_attended(job, "watched")
    after = cpus_used(3, job=[job])["job"]
    game[0].kill()
    load = stressors(1)
    time.sleep(3)
    alone = cpus_used(3, job=[job], load=load)["job"]
    note(f"beside a game it gets {before:.2f}, and then {after:.2f}; beside a loop {alone:.2f}")
    expect(before < 0.25 and 0.35 < after < 0.6 and alone < 0.62, "that is not its stock share")
    expect("your rule → hucctl → spin" in (said := hucctl(f"why {job.pid}")), said)

    shell = start(f"{AS_USER} hucctl run --always -- sh -c 'sleep 99; :'", USER)
    expect_attended(child := shell.find("sleep"), "watched")
    shutil.chown("/dev/huc", "root")
    for task in (job, child):
        expect_attended(task, "neither", within=12)
    for user in (USER, None):
        expect("user at the seat" in (said := refusal(f"set {job.pid} always", user)), said)
    expect(hucctl("run --always -- echo ran").endswith("ran\n"), "the command was not run")


@scenario(icount=True, cpus=1, timeout=150)
def files_apply_now_and_later_and_outlast_a_mistake() -> None:
    give_home()
    scope = CGROUPS / "app-flatpak-org.example.Mixer-77.scope"
    scope.mkdir()
    defer(scope.rmdir)
    early, boxed, service = start("sleep 99", USER), start("spin", USER), start("sleep 99")
    boxed.wait_for(lambda: boxed.name == "spin", "it to start")
    (scope / "cgroup.procs").write_text(str(boxed.pid))
    defer(lambda: (boxed.kill(), boxed.wait()))
    SYSTEM.write_text("[[never]]\nexecutable = 'sleep'\n[[never]]\nexecutable = '/bin/tail'\n")
    OWN.write_text("[[always]]\nexecutable = 'tail'\n\n[[always]]\nflatpak = 'org.example.Mixer'\n")
    watchers = [start(f"{AS_USER} hucctl rules --watch", user) for user in (USER, None)]
    for task in (early, service, start("sleep 99", USER)):
        expect_rule(task, "never", "file")
    late = start("tail -f /dev/null", USER)
    for task in (late, boxed):
        expect_attended(task, "watched")
    said = hucctl(f"why {boxed.pid}")
    expect(f"always for the Flatpak org.example.Mixer ({OWN}, line 4)" in said, said)

    OWN.write_text("[[always]]\nexecutable = 'tail'\nflatpack = 'org.example.Mixer'\n")
    expect(f"{OWN}, line 3: unknown field `flatpack`" in (said := refusal("rules")), said)
    watchers[0].wait_for(lambda: "line 3" in watchers[0].output(), "the watcher to complain")
    checks = json.loads(refusal("doctor --json"))["checks"]
    expect(any(it["name"] == "rules" and "line 3" in it["finding"] for it in checks), f"{checks}")
    time.sleep(2)
    expect_rule(boxed, "always", "file")

    hucctl(f"set {early.pid} always")
    OWN.unlink()
    expect_rule(late, "never", "file")
    expect_rule(early, "always", "set")
    hucctl(f"set {early.pid} default")
    SYSTEM.unlink()
    for task in (early, late, boxed, service):
        expect_rule(task, "none", "none")
    expect([it.wait(10) for it in watchers] == [0, 0], "a watcher stays with nothing to do")
