# SPDX-License-Identifier: GPL-2.0
"""A reporter inside KWin or GNOME Shell must cost little, and must never end the login."""

import json
import os
import re
import time
from pathlib import Path

from harness import (Task, call, defer, display_server, expect, expect_class, fill_idle_time, huc,
                     note, press, run, scenario, set_huc, start, start_desktop, stop_desktop,
                     stressors, wait_until)
from harness.desktop import current_desktop
from harness.sessions import RUNTIME, USER, bus_call, bus_owner, in_gnome_shell
from harness.wire import Wire
from test_desktops import BOTH, FADE, is_kde, shown_film, steadily_drawing

PLUGIN = Path("/usr/lib/x86_64-linux-gnu/qt6/plugins/kwin/plugins/huc.so")
METADATA = Path("/usr/share/gnome-shell/extensions/reporter@huc/metadata.json")
EXTENSION = "Main.extensionManager.lookup('reporter@huc').stateObj"


def reports() -> bool:
    return f"reporter: {display_server().pid} " in Path("/proc/huc").read_text()


def switch_reporter(is_on: bool) -> None:
    if is_kde():
        method = "LoadPlugin" if is_on else "UnloadPlugin"
        bus_call("org.kde.KWin", "/Plugins", f"org.kde.KWin.Plugins.{method}",
                 "string:huc").result()
    else:
        in_gnome_shell(f"{EXTENSION}.disable()" + f", {EXTENSION}.enable()" * is_on)


def display_check() -> dict:
    doctor = start("hucctl doctor --json", USER)
    doctor.wait(within=120)
    return next(it for it in json.loads(doctor.output())["checks"] if it["name"] == "display")


def draw_absurdly_and_vanish() -> None:
    wire = Wire()
    compositor = wire.bind("wl_compositor", 4)
    for number in range(300):
        surface = wire.create(compositor, 0)
        for damage in (2, 9):
            wire.send(surface, damage, -2 ** 31, 2 ** 31 - 1, 2 ** 31 - 1, number)
        wire.send(surface, 6)
        if number % 3 == 0:
            wire.send(surface, 0)
    wire.sync()


@scenario(**BOTH)
def survives_clients_and_monitors_that_vanish() -> None:
    compositor, client = display_server(), steadily_drawing()
    for _ in range(3):
        call(draw_absurdly_and_vanish, within=120)
        shown_film().kill()
    (connector,) = Path("/sys/class/drm").glob("card0-*")
    for status in ("off", "detect") * 2:
        (connector / "status").write_text(status)
        Path("/sys/class/drm/card0/uevent").write_text("change")
        time.sleep(5)
    time.sleep(5)
    expect_class(client, "HUCOUT", within=20)
    expect(compositor.is_alive() and "has failed" not in compositor.output(), compositor.output())
    expect(display_check()["verdict"] == "ok", display_check())


@scenario(**BOTH)
def stays_out_without_huc() -> None:
    switch_reporter(False)
    expect(not reports(), "it still reports")
    defer(lambda: switch_reporter(True))
    os.rename("/dev/huc", "/dev/huc.away")
    try:
        switch_reporter(True)
    finally:
        os.rename("/dev/huc.away", "/dev/huc")
    expect("HuC: not reporting: /dev/huc: No such file" in display_server().output(), "no word")
    expect("has not started" in (check := display_check())["finding"], check)
    switch_reporter(True)
    shown_film()


@scenario(**BOTH)
def stays_out_of_another_version() -> None:
    switch_reporter(False)
    # No such version has ever been released.
    file, ours, other = (PLUGIN, rb"(?<=FactoryInterface)\d", b"0") if is_kde() else (
        METADATA, rb'"\d+"', b'"0"')
    original = file.read_bytes()

    def replace(content: bytes) -> None:
        file.unlink()
        file.write_bytes(content)
    defer(lambda: replace(original))
    replace(re.sub(ours, other, original))
    if is_kde():
        log_in_again()
    else:
        versions = f"{EXTENSION}.metadata['shell-version']"
        defer(lambda: in_gnome_shell(f"{versions} = {json.loads(original)['shell-version']}, "
                                     f"{EXTENSION}.enable()"))
        in_gnome_shell(f"{versions} = ['0']")
        switch_reporter(True)
    expect(display_server().is_alive() and not reports(), "it did not stay out")
    note(str(check := display_check()))
    expect(check["verdict"] == "problem" and "was built for" in check["finding"], check)


@scenario(whole="kde")
def stays_out_of_a_kwin_that_keeps_crashing() -> None:
    log_in_again("KWIN_RESTART_COUNT=1")
    expect(reports(), "one crash kept it out")
    log_in_again("KWIN_RESTART_COUNT=2")
    expect(display_server().is_alive() and not reports(), "it did not stay out")
    expect("HuC: not reporting: KWin has crashed" in display_server().output(), "no word")


@scenario(**BOTH)
def service_that_the_bus_starts_beside_a_service_manager() -> None:
    """The bus itself forks each service that names no unit of systemd's."""
    told, service = Path("/tmp/told"), RUNTIME / "dbus-1/services/org.example.Files.service"
    service.write_text("[D-BUS Service]\nName=org.example.Files\n"
                       f"Exec=/bin/sh -c 'cat /proc/self/huc > {told}.new; mv {told}.new {told}'\n")
    defer(service.unlink)
    bus_call("org.freedesktop.DBus", "/", "org.freedesktop.DBus.ReloadConfig").result()
    manager = start("dbus-test-tool echo --name=org.freedesktop.systemd1", USER)
    run("gdbus wait --session org.freedesktop.systemd1", USER, within=60)
    for is_on in (False, True):
        switch_reporter(is_on)
    launchers = [manager, Task(bus_owner("org.freedesktop.DBus"))]
    expect_class(launchers, "OTHER", within=FADE)

    press("meta_l", "1")
    wait_until(lambda: all(huc(it)["reason"] == "reported" for it in launchers),
               "both launchers to be rated", within=10)
    press("meta_l", "1")
    bus_call("org.example.Files", "/", "org.freedesktop.Application.Activate")
    wait_until(told.exists, "the service to run", within=60)
    state = dict(line.split(": ") for line in told.read_text().splitlines())
    expect(state["basis"] == "forked" and state["loan_us"] != "0", f"it has no loan: {state}")
    expect_class(launchers, "OTHER", within=FADE)


def log_in_again(*variables: str) -> None:
    """KWin remembers a plugin that it has once loaded."""
    desktop = current_desktop()._replace(args=variables)
    stop_desktop()
    defer(stop_desktop)
    start_desktop(desktop)


@scenario(**BOTH)
def costs_the_compositor_little() -> None:
    """With HuC off the reporter does all its work, and the scheduling is the same without it."""
    player, compositor = shown_film(), display_server()
    set_huc(False)
    fill_idle_time()
    defer(lambda: switch_reporter(True))
    cost = {False: 0.0, True: 0.0}
    for is_on in (False, True, True, False):
        switch_reporter(is_on)
        wait_until(lambda: reports() == is_on, "the switch")
        time.sleep(1)
        seconds, frames = compositor.cpu_seconds(), player.frames_shown()
        time.sleep(8)
        cost[is_on] += (compositor.cpu_seconds() - seconds) / (player.frames_shown() - frames) / 2
    note(f"{cost[True] * 1000:.3f} ms a frame, {cost[False] * 1000:.3f} without the reporter")
    expect(cost[True] <= 1.1 * cost[False], "that is far more than the 1% that it should cost")


@scenario()
def a_reporter_builds_against_the_library() -> None:
    """By the first release's names, with nothing but pkg-config."""
    source, program = Path("/tmp/ledger.c"), "/tmp/ledger"
    source.write_text("""#include <errno.h>
        #include <stdlib.h>
        #include <unistd.h>
        #include <huc_ledger.h>
        int main(int argc, char **argv) {
            if (huc_ledger_open("Not a name", NULL) || errno != EINVAL) return 2;
            struct huc_ledger *ledger = huc_ledger_open("mine", NULL);
            struct huc_process *client = huc_ledger_connect_pid(ledger, atoi(argv[1]));
            for (;;) {
                huc_ledger_output(ledger, client, 100, 1000);
                usleep(1000 * huc_ledger_timeout(ledger));
                huc_ledger_tick(ledger);
            }
        }""")
    run(["sh", "-c", f"cc {source} -o {program} $(pkg-config --cflags --libs huc-ledger)"],
        within=80)
    (client,) = stressors(1)
    start(f"env LD_LIBRARY_PATH=/usr/local/lib {program} {client.pid}")
    expect_class(client, "HUCOUT", within=5)
