# SPDX-License-Identifier: GPL-2.0
"""hucctl, as a user meets it."""

import json
import os
import re
import time
from pathlib import Path
from xml.etree import ElementTree

from harness import (Process, defer, display_server, expect, expect_class, expect_stays, huc,
                     note, open_terminal, press, report, run, scenario, start,
                     stressors, sysctl, type_text, wait_until)
from harness.desktop import WAYLAND
from harness.lifecycle import SCENARIO
from harness.rated import hogs, rate
from harness.reports import REPORT_NEVER
from harness.sound import music
from harness.x_clients import SCREEN, Client

HOSTILE = b'"\x1b[2J\n\xff\\N&]'
SHOWN = r'"\u{1b}[2J\n\xff\\N&]'


def hucctl(arguments: str, user: str | None = None):
    return json.loads(run(f"hucctl {arguments} --json", user))


def expect_refusal(command, cause: str, user: str | None = None) -> None:
    process = start(command, user)
    status, said = process.wait(), process.output()
    expect(status and said.count("\n") == 1 and cause in said, f"{command} gave {status}: {said}")


def on_stock(arguments: str) -> list[str]:
    script = f"mount -t tmpfs none /proc && exec hucctl {arguments}"
    return ["unshare", "--mount", "sh", "-c", script]


def hostile_process() -> Process:
    """It has a hostile name, is promoted, and wakes a child of its own."""
    def chatter() -> None:
        Path("/proc/self/comm").write_bytes(HOSTILE)
        reading, writing = os.pipe()
        if os.fork() == 0:
            while os.read(reading, 1):
                pass
        while os.write(writing, b"x"):
            time.sleep(0.02)
    process = Process(chatter, None, SCENARIO)
    rate([process], "HUCOUT")
    return process


@scenario()
def switch_and_status() -> None:
    expect(hucctl("off") == {"state": "off"} and sysctl("kernel.huc") == "0", "it is not off")
    expect("HuC is off" in run("hucctl why 1"), "why does not say so")
    expect(run("hucctl on") == "HuC is on.\n" and sysctl("kernel.huc") == "1", "it is not on")
    hogs(2, "HUCIN")
    stressors(2)
    # They keep their stock share until they have failed a chance.
    time.sleep(2.5)
    status = hucctl("status")
    note(run("hucctl status").strip())
    expect([reporter["name"] for reporter in status["reporters"]] == ["rate"], status)
    expect(status["cpu_percent"]["HUCIN"] > 60 and status["cpu_percent"]["OTHER"] > 1, status)
    expect(status["watchdog"] is None and "dropped_edges" in status["drops"], status)
    for resource in ("disk", "memory"):
        names = {process["name"] for process in status[resource]["favoured"]}
        expect(status[resource]["enabled"] and names == {"rate", "spin"}, status)
    said = run(f"hucctl why {status['disk']['favoured'][0]['pid']}")
    expect("to a disk go first" in said and "Its pages stay" in said, said)
    sysctl("kernel.huc_io", 0)
    expect("Disk:       off\n" in run("hucctl status"), "status does not show the switch")
    theirs = hucctl("status", "user1")["cpu_percent"]
    expect(theirs["HUCIN"] == 0 and theirs["unknown"] > 60, f"root's ratings are seen: {theirs}")


@scenario(icount=True, cpus=1)
def nobody_is_left_with_question_marks() -> None:
    start(["sh", "-c", "while :; do job 15 1; done"])
    shares = hucctl("status")["cpu_percent"]
    expect(shares["unknown"] < 10 and shares["OTHER"] > 80, f"short processes are lost: {shares}")
    note(shown := run("hucctl top", "user1").rstrip())
    expect("?" not in shown and len(shown.splitlines()) < 12, "a user sees empty rows")
    expect(re.search(r"not-yours .* sh$", shown, re.M), "a busy process of root's is left out")


@scenario(icount=True, cpus=1)
def why_tells_of_a_report_that_was_refused() -> None:
    roots = start("sleep 99")
    os.chown("/dev/huc", 1000, -1)
    defer(lambda: os.chown("/dev/huc", 0, -1))
    expect(start(f"rate 0 1000000 {roots.pid}", "user1").wait() != 0, "a user may rate it")
    expect("was refused" in (said := run(f"hucctl why {roots.pid}")), said)


@scenario()
def refusals_are_one_clear_line() -> None:
    for command in ("on", "off", "graph", "trace -o /tmp/refused", "why 1", "why 1 --json"):
        expect_refusal(f"hucctl {command}", "permission denied", "user1")
    expect_refusal("hucctl why 4000000", "no process 4000000")
    expect_refusal("hucctl why nonesuch", "no process is called")
    expect_refusal("hucctl run --never -- nonesuch", "cannot run nonesuch")
    expect_refusal("hucctl trace -o /etc/hosts", "exists")
    for command in ("status", "on", "top", "why 1", "graph", "trace", "doctor", "stutters"):
        expect_refusal(on_stock(command), "this kernel has no HuC")
    for option in ("--never", "--always"):
        expect(run(on_stock(f"run {option} -- echo ran")) == "ran\n", "a launcher would break")


@scenario()
def hostile_names_stay_text() -> None:
    process = hostile_process()
    wait_until(lambda: any(edge["from"] == process.pid for edge in hucctl("graph")["edges"]), "it")
    for command in ("top -d 0.2", f"why {process.pid}"):
        text = run(f"hucctl {command}")
        expect(SHOWN in text and "\x1b" not in text, f"{command} printed {text!r}")
        names = [row["name"] for row in hucctl(command)["processes"] if row["pid"] == process.pid]
        expect(names == [SHOWN], f"{command} --json has {names}")

    drawn = json.loads(run(["sh", "-c", "hucctl graph | dot -Tjson"]))
    (node,) = (node for node in drawn["objects"] if node["name"] == str(process.pid))
    lines = [step["text"] for step in node["_ldraw_"] if "text" in step]
    expect(lines == [SHOWN, f"{process.pid} HUCOUT"], f"Graphviz drew {lines}")

    picture = ElementTree.fromstring(run("hucctl graph --svg"))
    expect(SHOWN in picture.itertext(), f"the picture has {[*picture.itertext()]}")

    recording = Path("/tmp/trace.json")
    defer(recording.unlink)
    run(f"hucctl trace --seconds 1.5 --output {recording}")
    names = {event["name"] for event in json.loads(recording.read_text())["traceEvents"]}
    expect({f"{SHOWN} [output]", "huc_wakeup", "huc_pass"} <= names, f"the trace has {names}")
    expect(not os.listdir("/sys/kernel/tracing/instances"), "it left its instance behind")


@scenario()
def top_in_a_terminal() -> None:
    def screen() -> str:
        return run("tmux capture-pane -p")
    (hog,), hostile = hogs(1, "HUCIN"), hostile_process()
    run(["tmux", "new-session", "-d", "-x", "90", "-y", "12", "hucctl top; echo left; sleep 99"])
    wait_until(lambda: "WAIT ms" in screen(), "the first view")
    note(shown := screen().rstrip())
    expect(re.match(rf" *{hog.pid} HUCIN +1000 +0 +\d+\.\d", shown.splitlines()[2]), "the hog")
    expect(re.search(rf"{hostile.pid} HUCOUT .*{re.escape(SHOWN)}", shown), "the hostile name")
    hog.kill()
    run("tmux resize-window -x 30 -y 3")
    run("tmux resize-window -x 90 -y 12")
    wait_until(lambda: "HUCOUT" in (now := screen()) and "HUCIN" not in now, "a new view")
    run("tmux send-keys NPage q")
    wait_until(lambda: screen().split() == ["left"], "the screen to be restored")


@scenario(desktop=True)
def why_follows_the_keys_to_the_editor() -> None:
    editor = open_terminal("vim --clean -n", "60x12+9+9").find("vim")
    wait_until(lambda: "not promoted" in run("hucctl why vim"), "vim to be ordinary", within=30)
    time.sleep(2)
    press("i")
    type_text("hello")
    note(said := run("hucctl why vim").strip())
    expect("keyboard → Xorg → xterm → vim\n" in said, "that is not the chain")
    # On a slow host, the rating can end while hucctl answers.
    type_text("again")
    chain = hucctl(f"why {editor.pid}")["processes"][0]["chain"]
    expect([chain[0]["pid"], chain[-1]["pid"]] == [display_server().pid, editor.pid], chain)


# On the emulated graphics card a window would rest, while X waits for the refresh. Without icount
# it would seem to rest whenever the host holds X up.
@scenario(icount=True, desktop=SCREEN)
def tells_of_ordinary_threads_and_busy_windows() -> None:
    def row(task, options: str = "") -> str:
        rows = run(f"hucctl top -d 0.2 {options}").splitlines()
        return next(row for row in rows if row.split()[0] == str(task.pid))

    def why(task, words: str) -> str:
        return said if words in (said := run(f"hucctl why {task.pid}")) else ""
    spinner = Client("animate --geometry 48x16+9+9 --fps 0 --work 5", ready="frame")
    wait_until(lambda: why(spinner, "It is busy, so"), "the spinner to be busy")
    expect(why(spinner, "neither played nor watched"), "why does not say so")
    expect(re.search(r" unattended +neither +\w+ +1 animate$", shown := row(spinner)), shown)
    spinner.kill()

    busy = Client("animate --geometry 320x200+9+9 --fps 0 --work 5", ready="frame")
    note(wait_until(lambda: why(busy, "watched, and it is busy"), "the window to be busy").strip())
    expect(re.search(r" watched +busy +0 animate$", shown := row(busy)), shown)
    expect(re.search(r" front +busy +0 animate$", shown := row(busy, "-H")), shown)
    (found,) = hucctl(f"why {busy.pid}")["processes"]
    wanted = dict(attended="watched", work="busy", attention=50, limited=True)
    expect(wanted.items() <= found.items(), found)
    busy.kill()

    renderer = Client("renderer --geometry 200x200+600+300 --threads 3 --key-work 1")
    renderer.focus()

    def type_and_ask() -> str:
        press("x")
        return why(renderer, "3 threads are ordinary (bulk): bulk ×3")
    note(said := wait_until(type_and_ask, "the spinning threads to be bulk").strip())
    expect("is HUCIN" in said and "promoted to HUCIN (front)" in said, "the first")
    worker = next(thread for thread in renderer.threads() if thread.name == "bulk")
    press("x")
    expect(why(worker, f"Its thread bulk ({worker.pid}) is ordinary"), "why of a thread")
    press("x")
    expect(re.search(r"HUCIN .* 3 renderer$", shown := row(renderer)), shown)
    press("x")
    expect(re.search(r"OTHER .* bulk +bulk +\w+ +3 bulk$", shown := row(worker, "-H")), shown)


@scenario(desktop=True)
def never_holds_for_children_that_draw() -> None:
    animation = "animate --geometry 64x64+{}+50 --fps 10"
    shell = start(["hucctl", "run", "--never", "--", "sh", "-c", f"{animation.format(50)}; :"],
                  "user1")
    kept, free = shell.find("animate"), start(animation.format(200), "user1")
    expect_class(free, "HUCOUT", within=5)
    wait_until(lambda: huc(kept)["out"] != "0", "its drawing to be reported")
    expect_stays(kept, "OTHER", seconds=2)
    expect("--never" in run(f"hucctl why {kept.pid}", "user1"), "why does not say so")
    expect(os.sched_getscheduler(kept.pid) == os.SCHED_OTHER and kept.stat(19) == "0", "niced")
    expect(report(free, flags=REPORT_NEVER) == "EINVAL", "it can be said of another process")


def examine(environment: str = "", user: str | None = None) -> dict[str, dict[str, str]]:
    doctor = start(f"env {environment} hucctl doctor --json", user)
    status, found = doctor.wait(), json.loads(doctor.output())
    expect(found["healthy"] == (status == 0), f"exit status {status} for {found}")
    expect(all(check["fix"] for check in found["checks"] if check["verdict"] != "ok"), found)
    return {check["name"]: check for check in found["checks"] if check["verdict"] != "ok"}


@scenario(desktop=True)
def doctor_finds_each_fault() -> None:
    expect(not (faults := examine()), f"a healthy desktop has {faults}")
    expect(examine(user="user1").keys() == {"device"}, "a user without a seat")
    gnome = examine("XDG_SESSION_TYPE=wayland XDG_CURRENT_DESKTOP=ubuntu:GNOME")["display"]
    expect("install huc-gnome" in gnome["fix"], gnome)

    run("cp /usr/bin/sleep /tmp/system76-scheduler")
    rival = start("/tmp/system76-scheduler 99")
    wait_until(lambda: rival.name.startswith("system76"), "the rival")
    sysctl("kernel.huc", 0)
    sysctl("kernel.huc_other_share", 90)
    display_server().kill()
    wait_until(lambda: examine().keys() == {"sysctl", "tunables", "display", "rivals"}, "faults")


@scenario(icount=True, cpus=1, desktop=WAYLAND, sound=True, timeout=180)
def knows_the_wayland_and_sound_reporters() -> None:
    roles = {reporter["role"]: reporter["name"] for reporter in hucctl("status")["reporters"]}
    expect(roles == {"wayland": "sway", "sound": "huc-sound"}, roles)
    expect(not (faults := examine()), f"a healthy desktop has {faults}")
    player = music()
    expect_class(player, "HUCOUT", within=5)
    expect("sound → huc-sound → mpv" in (said := run(f"hucctl why {player.pid}")), said)
    reader = open_terminal("cat").find("cat")
    type_text("hello\n")
    # A terminal that has just started is still loading its glyphs.
    expect_class(reader, "HUCIN", within=5)
    expect("keyboard → sway → foot → cat" in (said := run(f"hucctl why {reader.pid}")), said)
