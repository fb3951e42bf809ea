# SPDX-License-Identifier: GPL-2.0
"""Processes that work for the user without a window of their own."""

import signal
import statistics
import time
from pathlib import Path

from harness import (Process, Task, click, defer, display_server, expect, expect_class,
                     expect_stays, huc, move_pointer, note, open_terminal, press, run, scenario,
                     start, stressors, type_text, wait_until)
from harness.processes import fill_idle_time
from harness.rated import table
from harness.x_clients import Client

DESK = dict(icount=True, cpus=1, soak_cpus=2, desktop=True)


def expect_origin(task: Task, source: Task, *reasons: str) -> None:
    state = huc(task)
    expect(state["reason"] in reasons and state["source"] == str(source.pid),
           f"{task} should be {reasons} by {source}: {state}")


def first_key_promotes(chain: list[Task]) -> None:
    """`chain` runs from a terminal that has the keyboard to the editor in it."""
    load = stressors(10)
    expect_class(chain, "OTHER", within=15)
    wait_until(lambda: not any(edge["to"] == chain[-1].pid for edge in table("edges")),
               "the editor's edges to decay", within=15)
    press("i")
    note(f"HUCIN after {expect_class(chain, 'HUCIN', within=0.3):.2f} s")
    expect_origin(chain[0], display_server(), "reported")
    for source, task in zip(chain, chain[1:]):
        expect_origin(task, source, "woken")
    expect_class(load, "OTHER")


def settled(task: Task) -> Task:
    """Waits until `task` has finished starting."""
    def is_still() -> bool:
        before = task.cpu_seconds()
        time.sleep(0.5)
        return task.cpu_seconds() == before
    wait_until(is_still, f"{task} to start")
    return task


@scenario(**DESK)
def editor_behind_tmux() -> None:
    terminal = open_terminal("tmux -f /dev/null new vim --clean -n")
    server = Task(int(wait_until(lambda: run(["sh", "-c", "pgrep 'tmux: server'; :"]), "tmux")))
    first_key_promotes([terminal, server, settled(server.find("vim"))])


@scenario(**DESK)
def editor_behind_sudo() -> None:
    terminal = open_terminal("sudo -u user1 vim --clean -n")
    editor, relay = settled(terminal.find("vim")), terminal.find("sudo")
    expect(editor.stat(7) != relay.stat(7), "sudo did not put the editor on a pty of its own")
    first_key_promotes([terminal, relay, editor])


# Never sleeps, so no key wakes it. It prints, and takes at most one key in 50 ms.
POLLER = """
import os, select, time, tty
tty.setcbreak(0)
while True:
    print(started := time.monotonic())
    while time.monotonic() < started + 0.05:
        pass
    if select.select([0], [], [], 0)[0]:
        os.read(0, 1)
"""


def ordinary_poller() -> tuple[Process, Task]:
    terminal = open_terminal(["python3", "-c", POLLER], "30x4+0+0")
    poller = terminal.find("python3")
    wait_until(lambda: poller.cpu_seconds() > 2, "the program to start")
    expect_class(poller, "OTHER", within=10)
    return terminal, poller


@scenario(icount=True, cpus=2, desktop=True)
def key_that_finds_its_reader_awake() -> None:
    terminal, poller = ordinary_poller()
    press("x")
    expect_class(poller, "HUCIN", within=1)
    expect_origin(poller, terminal, "woken")
    expect_class(poller, "OTHER", within=5)


@scenario(icount=True, cpus=1, desktop=True)
def keys_that_are_read_much_later() -> None:
    terminal, poller = ordinary_poller()
    poller.kill(signal.SIGSTOP)
    type_text("x" * 80, interval=0.01)
    expect_class(terminal, "HUCIN", within=1)
    wait_until(lambda: huc(terminal)["in"] == "0", "the terminal's input to fade", within=20)
    poller.kill(signal.SIGCONT)
    expect_class(terminal, "HUCOUT", within=2)
    expect_stays(poller, "OTHER", seconds=2)


def frame_rate(client: Client, seconds: float) -> float:
    before, started = client.count("frame"), time.monotonic()
    time.sleep(seconds)
    return (client.count("frame") - before) / (time.monotonic() - started)


def helper(work_ms: int) -> tuple[Process, str]:
    socket = f"/tmp/helper-{time.monotonic()}"
    server = start(f"frame-helper {socket} {work_ms}")
    server.wait_for(lambda: "ready" in server.output(), "the helper")
    return server, socket


@scenario(**DESK)
def helper_that_answers_every_frame() -> None:
    server, socket = helper(work_ms=10)
    load = stressors(32)
    client = Client(f"animate --geometry 96x96+9+9 --work 4 --helper {socket}", ready="frame")
    note(f"rated after {expect_class(server, 'HUCOUT', within=2):.2f} s")
    rate = frame_rate(client, 4)
    expect_origin(server, client, "woken", "supplier")
    expect_class(load, "OTHER")
    for task in load:
        task.kill()
    unloaded = frame_rate(client, 2)
    note(f"{rate:.1f} frames a second, {unloaded:.1f} unloaded")
    expect(rate >= 0.9 * unloaded, "the client lost over a tenth of its frame rate")


@scenario(**DESK)
def helpers_other_clients_stay_ordinary() -> None:
    server, socket = helper(work_ms=3)
    others = [start(f"animate --no-window --fps 0 --work {ms} --helper {socket}") for ms in (0, 5)]
    load = stressors(4)
    client = Client(f"animate --geometry 96x96+9+9 --helper {socket}", ready="frame")
    expect_class([client, server], "HUCOUT", within=2)
    before = [len(other.output()) for other in others]
    expect_stays([*others, *load], "OTHER", seconds=5)
    expect_class(server, "HUCOUT")
    expect(all(len(other.output()) > was for other, was in zip(others, before)),
           "the other clients were not being served")


@scenario(**DESK)
def workers_that_are_handed_a_click() -> None:
    client = Client("click-workers 3 10 200x200+100+100")
    workers, load = client.children(), stressors(32)
    move_pointer(200, 200)
    expect_class(workers, "OTHER", within=10)
    for clicks in range(3):
        click()
        client.expect_more("click", than=clicks)
        expect_class(workers, "HUCIN")
    times = [float(done) - float(got) for got, done in map(str.split, client.lines("click"))]
    note(f"a click with 30 ms of work took {max(times) * 1000:.0f} ms at most")
    expect(max(times) < 0.1, "the workers were held up")
    expect_origin(workers[0], client, "woken")
    expect_class(load, "OTHER")


def first_frame(log: str, launch) -> float:
    """The time from `launch()` to the first frame of the animation that it starts."""
    run(f"truncate -s 0 {log}")
    started = time.monotonic()
    launch()
    frames = wait_until(lambda: [line.split() for line in open(log) if line.startswith("frame")],
                        "the first frame", within=40)
    return float(frames[0][2]) - started


def launches_as_if_unloaded(launch) -> None:
    log = "/tmp/launch.log"
    fill_idle_time()
    first_frame(log, launch)
    unloaded = statistics.median(first_frame(log, launch) for _ in range(3))
    load = stressors(32)
    loaded = statistics.median(first_frame(log, launch) for _ in range(3))
    note(f"first frame after {loaded:.2f} s, {unloaded:.2f} s unloaded")
    expect(loaded <= 1.5 * unloaded, "the launch was held up")
    expect_class(load, "OTHER")


APPLICATION = "animate --unmanaged --geometry 64x64+900+9 --startup 400 --seconds 0.01"


@scenario(**DESK)
def application_from_a_terminal() -> None:
    loop = f"while read -r _; do {APPLICATION} > /tmp/launch.log & done"
    settled(open_terminal(["bash", "-c", loop]).find("bash"))
    launches_as_if_unloaded(lambda: press("ret"))


@scenario(icount=True, cpus=1, desktop=True, timeout=150)
def application_that_outlasts_its_loan() -> None:
    """It connects to the display, and then computes for twice as long as a key pays for."""
    slow = APPLICATION.replace("--startup 400", "--loading 3000")
    loop = f"while read -r _; do {slow} > /tmp/launch.log & done"
    settled(open_terminal(["bash", "-c", loop]).find("bash"))
    load = stressors(32)
    took = first_frame("/tmp/launch.log", lambda: press("ret"))
    note(f"first frame after {took:.1f} s")
    expect(took < 5, "the launch was held up")
    expect_class(load, "OTHER")


@scenario(**DESK)
def application_from_a_menu() -> None:
    """The window manager's root menu, whose first entry starts the application."""
    menu = f"""<openbox_menu xmlns="http://openbox.org/3.4/menu"><menu id="root-menu" label="">
        <item label="Start"><action name="Execute">
        <command>sh -c 'exec {APPLICATION} > /tmp/launch.log'</command>
        </action></item></menu></openbox_menu>"""
    file = Path("/root/.config/openbox/menu.xml")
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(menu)
    defer(lambda: run("openbox --reconfigure"))
    defer(file.unlink)
    run("openbox --reconfigure")
    time.sleep(2)

    def choose() -> None:
        move_pointer(500, 400)
        click("right")
        time.sleep(0.2)
        type_text("s", interval=0)
    launches_as_if_unloaded(choose)
