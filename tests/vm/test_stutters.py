# SPDX-License-Identifier: GPL-2.0
"""`hucctl stutters`: each cause is staged with mpv or vim, and has to be named."""

import json
import signal
import time
from pathlib import Path

from harness import (defer, expect, note, open_terminal, press, run, scenario, start, stressors,
                     sysctl, type_text, wait_until)
from harness.host import allow_kernel_error
from harness.lifecycle import SCENARIO
from harness.placing import Group, drop_controllers
from harness.player import SMALL, film
from harness.pressure.devices import MODELS, new_disk
from harness.rated import DEBUGFS, hogs
from harness.sound import music
from harness.x_clients import SCREEN

DESK = dict(icount=True, cpus=1, desktop=SCREEN, timeout=240)
GPU = Path("/sys/kernel/debug/huc-gpu")
# Of each cause. At least 19 in 20 must be right, so a few in the default run must all be.
TIMES = 3
# Stutters that are closer than two seconds take one place.
APART = 2.2


def stutters(task, user=None):
    found = json.loads(run("hucctl stutters --json", user))["stutters"]
    return [it for it in found if it["pid"] == task.pid]


def settled(task):
    """Returns a function that gives the stutters which `task` has from now on."""
    time.sleep(APART)
    # Not by the journal's numbers: this real-time process would cause a stutter by parsing them.
    now = time.time()
    return lambda: [it for it in stutters(task) if it["time"] >= now]


def expect_cause(task, stage, kind, cause, culprit=None):
    """Calls `stage` a few times. Each must leave a stutter, and none may have another cause."""
    def is_right(it):
        blamed = it["main"]["culprit"] or {}
        return it["main"]["cause"] == cause and (not culprit or blamed.get("pid") == culprit.pid)
    since = settled(task)
    for _ in range(TIMES):
        stage()
        time.sleep(APART)
    seen = since()
    right = [it for it in seen if is_right(it) and it["kind"] == kind]
    note(f"{cause}: {len(right)} of {TIMES} named, {sum(not is_right(it) for it in seen)} wrong; "
         f"{[(it['kind'], it['count'], it['length_ms'], it['explanation']) for it in seen][:4]}")
    expect(len(right) >= 0.95 * TIMES, "a stutter is missing")
    expect(sum(not is_right(it) for it in seen) <= 0.05 * TIMES, "another cause is blamed")
    return right[-1]


def stopped(command):
    process = start(["sh", "-c", f"kill -STOP $$; exec {command}"])
    process.wait_for(lambda: process.stat(3) == "T", "it to stop")
    return process


def let_run(process, seconds):
    process.kill(signal.SIGCONT)
    time.sleep(seconds)
    process.kill(signal.SIGSTOP)


@scenario(**DESK)
def smooth_paused_and_idle_programs_have_none() -> None:
    player, editor = film(SMALL), open_terminal("vim --clean -n", "40x10+500+60")
    press("i")
    since = [settled(player), settled(editor)]
    stressors(8)
    type_text("a smooth line", interval=0.2)
    player.window().focus()
    for seconds in (0.3, 2):
        press("spc")
        time.sleep(seconds)
        press("spc")
        time.sleep(1)
    player.kill(signal.SIGSTOP)
    time.sleep(0.5)
    expect("It is stopped" in (said := run("hucctl why MPV")) and "at once" not in said, said)
    player.kill(signal.SIGCONT)
    time.sleep(2)
    expect(not (found := [it for get in since for it in get()]), f"{found}")


@scenario(**DESK)
def film_behind_a_real_time_task_and_interrupts() -> None:
    player, hog = film(SMALL), stopped("chrt --fifo 1 spin")
    expect_cause(player, lambda: GPU.write_text("storm 200000"), "frame", "interrupts")
    last = expect_cause(player, lambda: let_run(hog, 0.2), "frame", "cpu", hog)
    expect(100 < last["length_ms"] < 300 and "real-time" in last["explanation"], f"{last}")
    note("\n".join(run("hucctl stutters").splitlines()[-3:]))

    let_run(hog, 0.2)
    time.sleep(0.2)
    said = run("hucctl why /usr/bin/mpv")
    expect(f"spin ({hog.pid}, a real-time task)" in said and "at once" not in said, said)

    trace = Path("/tmp/stutter.json")
    defer(trace.unlink)
    run(f"hucctl stutters --trace {last['number']} --output {trace}")
    names = {event["name"] for event in json.loads(trace.read_text())["traceEvents"]}
    expect("cpu: spin" in names and any("late frame" in name for name in names), f"{names}")


@scenario(**DESK)
def film_under_a_limit_and_in_swap() -> None:
    with new_disk("SATA SSD", 256, filesystem=None) as disk:
        disk.swap_on()
    defer(drop_controllers)
    group = Group("film")
    (group.path.parent / "cgroup.subtree_control").write_text("+memory")
    # Its pages have to be that group's.
    group.add([shell := stopped("sh -c 'exec mpv --no-config --no-terminal --load-scripts=no "
                                "--vo=x11 --no-audio --profile=sw-fast --loop-file=inf "
                                f"/usr/local/share/huc/film-{SMALL}.mkv'")])
    shell.kill(signal.SIGCONT)
    run(f"xdotool search --sync --onlyvisible --pid {shell.pid}", within=120)
    time.sleep(2)

    def limit():
        group["cpu.max"] = "20000 200000"
        time.sleep(0.5)
        group["cpu.max"] = "max"
    expect_cause(shell, limit, "frame", "limit")

    def swap_out():
        shell.kill(signal.SIGSTOP)
        start(["sh", "-c", f"echo 1G swappiness=max > {group.path}/memory.reclaim"]).wait(120)
        shell.kill(signal.SIGCONT)
        time.sleep(1)
    sysctl("kernel.huc_memory", 0)
    expect_cause(shell, swap_out, "frame", "memory")


@scenario(**DESK)
def editor_that_is_busy_or_waits_for_a_lock_or_a_disk() -> None:
    with new_disk("hard disk", 64) as disk:
        (disk.root / "text").touch()
    keys = {"b": "let t = reltime() <Bar> while reltimefloat(reltime(t)) < 0.3 <Bar> endwhile",
            "l": f"call writefile(['lock 1'], '{GPU}')",
            "d": f"call writefile([reltimestr(reltime())], '{disk.root}/text', 's')"}
    maps = [word for key, action in keys.items()
            for word in ("-c", f"nnoremap <silent> {key} :{action}<CR>ax<Esc>")]
    terminal = open_terminal(["vim", "--clean", "-n", *maps], "40x10+500+60")
    editor = terminal.find("vim")
    type_text("bld", interval=1)
    last = expect_cause(terminal, lambda: press("b"), "key", "busy")
    expect(last["main"]["victim"]["pid"] == editor.pid, f"{last}")

    holder = start(["sh", "-c", f"while kill -STOP $$; do echo lock 400000 > {GPU}; done"])

    def press_behind_the_holder():
        holder.kill(signal.SIGCONT)
        time.sleep(0.05)
        press("l")
    expect_cause(terminal, press_behind_the_holder, "key", "lock", holder)
    disk.behave_as(MODELS["hard disk"]._replace(request_us=120_000))
    expect_cause(terminal, lambda: (press("d"), time.sleep(1)), "key", "disk")


@scenario(icount=True, cpus=1, sound=True, timeout=240)
def music_behind_a_real_time_task() -> None:
    hog = "chrt --fifo 99 timeout 0.2 chrt --fifo 98 spin"
    expect_cause(music(), lambda: start(hog).wait(), "sound", "cpu")


@scenario(**DESK)
def journal_is_private_and_outlasts_the_watchdog() -> None:
    player, hog = film(SMALL, user="user1"), stopped("chrt --fifo 1 spin")
    since = settled(player)
    let_run(hog, 0.2)
    (own,) = wait_until(since, "a stutter")
    expect(stutters(player, "user1") and not stutters(player, "user2"), "the wrong user sees it")
    in_a_sandbox = "unshare --pid --fork --mount-proc cat /proc/huc_stutters"
    expect(not run(in_a_sandbox), "another PID namespace sees it")
    hidden = ("mount -t proc -o hidepid=2 proc /proc && "
              "exec setpriv --reuid user1 --regid user1 --clear-groups hucctl stutters")
    said = run(["unshare", "--mount", "sh", "-c", hidden])
    expect("mpv" in said and "spin" not in said, f"hidepid hides the culprit from nobody: {said}")

    SCENARIO.kill()
    allow_kernel_error("huc: watchdog:")
    sysctl("kernel.huc_watchdog_ms", 1000)
    hogs(1)
    time.sleep(2)
    defer(lambda: (DEBUGFS / "inject_stall").write_text("0"))
    (DEBUGFS / "inject_stall").write_text(str(1 << 6))
    wait_until(lambda: sysctl("kernel.huc") == "0", "the watchdog", within=10)
    expect(own["number"] in [it["number"] for it in stutters(player)], "the record has gone")
