# SPDX-License-Identifier: GPL-2.0
"""Work that the user started, or that shares something with the user's, but is not the user's."""

import os
import time
from contextlib import suppress
from pathlib import Path

from harness import (Process, Task, Window, expect, expect_class, expect_stays, film, huc_class,
                     note, open_terminal, press, run, scenario, start, stressors, type_text,
                     wait_until)
from harness.desktop import current_desktop
from harness.player import SMALL
from harness.processes import fill_idle_time
from harness.rated import rate, table
from harness.ratings import outside

DESK = dict(icount=True, cpus=1, soak_cpus=2, desktop=True)

MAKEFILE = """all: $(shell seq -f %g.o 200)
%.o:
\tgcc -O2 -Wall -c unit.c -o /dev/null
"""
# Each unit takes a second or two of CPU time, and prints a warning.
UNIT = "static int unused;\n" + "".join(
    f"int f{n}(int x) {{ return x * {n} / (x + 3); }}\n" for n in range(20))


def prepare_build() -> None:
    os.makedirs("/tmp/build", exist_ok=True)
    Path("/tmp/build/Makefile").write_text(MAKEFILE)
    Path("/tmp/build/unit.c").write_text(UNIT)
    # The first compiler reads the disk.
    run("make -C /tmp/build 1.o")


def shell_in_a_terminal() -> tuple[Process, Task]:
    terminal = open_terminal("bash --norc", geometry="40x8+500+300")
    return terminal, terminal.find("bash")


def expect_ordinary_under(parent: Task) -> int:
    """Checks the descendants of `parent`, which come and go, and returns how many there were."""
    checked = 0
    for task in parent.children():
        with suppress(FileNotFoundError, ProcessLookupError):
            expect(not (promoted := outside(task, "OTHER", watch=0)), f"promoted: {promoted}")
            checked += 1 + expect_ordinary_under(task)
        # The harness is real-time, and a whole build would take it as long as a frame lasts.
        time.sleep(0.003)
    return checked


def keep_typing(seconds: float) -> None:
    type_text("x" * int(seconds * 5), interval=0.2)


@scenario(**DESK, wayland=True, soak_xwayland=True, whole="kde gnome xfce", timeout=180)
def build_in_the_terminal_that_is_typed_into() -> None:
    prepare_build()
    terminal, shell = shell_in_a_terminal()
    session = current_desktop().session
    # With a whole desktop's costs, the small film needs as much as the large one does under X.
    player = film(SMALL if session else None)
    Window(terminal).focus()
    type_text("make -j16 -C /tmp/build")

    def build_and_type() -> None:
        press("ret")
        if session:
            # Walking the whole tree at each poll would take frames from the film.
            (make,) = wait_until(shell.children, "make", within=120)
            wait_until(lambda: len(make.children()) >= 8, "the build", within=120)
        started = time.monotonic()
        keep_typing(1.6)
        time.sleep(max(0, started + 2 - time.monotonic()))
        for _ in range(4):
            expect(expect_ordinary_under(shell) > 16, "the build is not running")
            keep_typing(2)
    seen = player.watch_during(build_and_type)
    note(f"{seen.lost:.1%} of frames lost")
    expect_class(player, "HUCOUT")
    # In the emulator, GNOME needs all the CPU for this film before a key is pressed.
    if session != "gnome":
        expect(seen.lost <= 0.01, "the film lost more than 1% of its frames")
    expect_class(terminal, "HUCIN")


@scenario(**DESK, timeout=150)
def echo_keeps_up_beside_a_build() -> None:
    """The build's output goes to a file, so that each change in the window is a key's echo."""
    prepare_build()
    terminal, shell = shell_in_a_terminal()
    window = Window(terminal)
    fill_idle_time()
    type_text("sleep 99\n")
    unloaded = window.echo_ms(16, within=60)
    press("ctrl", "c")
    type_text("make -j16 -C /tmp/build &>/tmp/log\n")
    loaded = window.echo_ms(16, within=60)
    note(f"{loaded:.1f} ms from key to pixels, {unloaded:.1f} ms unloaded")
    expect(expect_ordinary_under(shell) > 16, "the build is not running")
    expect(loaded <= 1.5 * unloaded, "the echo is held up")


@scenario(**DESK, timeout=150)
def jobs_of_every_shape_become_ordinary() -> None:
    Path("/tmp/fan").write_text("for i in $(seq 16); do while :; do :; done & done; wait")
    Path("/tmp/churn").write_text("while :; do date; done")
    Path("/tmp/calc").write_text("while :; do :; done")
    terminal, shell = shell_in_a_terminal()
    stressors(2)
    for command in ("yes", "sh /tmp/calc", "sh /tmp/churn", "sh /tmp/fan &"):
        type_text(command + "\n", interval=0.05)
        keep_typing(2)
        for _ in range(3):
            expect(expect_ordinary_under(shell), f"'{command}' is not running")
            keep_typing(0.4)
        expect_class(terminal, "HUCIN")
        press("ctrl", "c")
    # The last job is in the background, so the keys reached its parent.
    expect_class(shell, "HUCIN")


@scenario(**DESK)
def job_in_another_terminal_shares_only_a_kworker() -> None:
    chatter = "while :; do echo working; sleep 0.05; done | cat"
    chatty = open_terminal(["sh", "-c", chatter], "20x3+9+9")
    job = [chatty.find("sh"), chatty.find("cat")]
    terminal, shell = shell_in_a_terminal()
    load = stressors(4)
    for _ in range(4):
        keep_typing(1)
        expect_class([terminal, shell], "HUCIN")
        expect_class(job + load, "OTHER")
    expect_class(chatty, "HUCOUT")
    edges = {(edge["from"], edge["to"]) for edge in table("edges")}
    expect({(terminal.pid, shell.pid), (job[1].pid, chatty.pid)} <= edges, f"the edges: {edges}")
    spurious = [edge for edge in edges if {*edge} & {task.pid for task in load}]
    expect(not spurious, f"interrupts were taken for wake-ups by the load: {spurious}")


@scenario(icount=True, cpus=(1, 2))
def other_clients_of_the_message_bus() -> None:
    os.environ["DBUS_SESSION_BUS_ADDRESS"] = address = f"unix:path=/tmp/bus-{time.monotonic()}"
    bus = start(f"dbus-daemon --session --nofork --print-address --address={address}")
    bus.wait_for(bus.output, "the bus")
    service = start("dbus-test-tool echo --name=org.example.Echo")
    wait_until(lambda: "Echo" in run("dbus-send --print-reply --dest=org.freedesktop.DBus / "
                                     "org.freedesktop.DBus.ListNames"), "the service")
    spam = "dbus-test-tool spam --dest=org.example.Echo --count=999999999"
    client, other = start(spam), start(spam)
    wait_until(lambda: {client.pid, other.pid} <= {edge["to"] for edge in table("edges")},
               "both clients to get answers")
    load = stressors(4)
    rate([client], "HUCOUT")
    expect_class([client, bus], "HUCOUT", within=2)
    before = other.cpu_seconds()
    expect_stays([other, *load], "OTHER", seconds=5)
    expect(other.cpu_seconds() > before, "the other client was not being served")
    note(f"the service behind the bus is {huc_class(service)}")
