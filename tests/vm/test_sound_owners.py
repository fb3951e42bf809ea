# SPDX-License-Identifier: GPL-2.0
"""Whose a stream is, when its program is in a sandbox or has its connection from the portal."""

import json
import os
import shutil
import socket
import time
from pathlib import Path

from harness import (Task, defer, expect, expect_class, expect_stays, fill_idle_time, huc, run,
                     scenario, start)
from harness.lifecycle import SCENARIO
from harness.processes import Process, runtime_dir
from harness.sound import NOISE, SETTINGS, gstreamer, offer_video, start_pipewire, stop_sound

SOUND = dict(icount=True, cpus=1, sound=True, timeout=180)
# The longest that a withdrawn rating takes to reach zero.
FADE = 8
# Takes an application's ID and a command. By this file PipeWire and the portal know a Flatpak.
AS_FLATPAK = """mount -t tmpfs none /mnt; cd /mnt
for dir in dev etc run usr; do mkdir $dir; mount --rbind /$dir $dir; done
ln -s usr/bin usr/lib usr/lib64 .
printf '[Application]\\nname=%s\\n' "$0" > .flatpak-info
exec chroot . "$@"
"""


def sandboxed_player(name: str, is_flatpak: bool = False) -> Task:
    """Each calls itself PID 1."""
    flatpak = ["--mount", "sh", "-ec", AS_FLATPAK, f"org.example.{name}"] * is_flatpak
    sandbox = start(["unshare", "--pid", "--fork", *flatpak, *NOISE.split(), "--stream-name", name])
    player = sandbox.find("pacat")
    expect_class(player, "HUCOUT", within=10)
    return player


def mute(name: str, is_muted: bool = True) -> None:
    streams = json.loads(run("pactl --format=json list sink-inputs"))
    (index,) = (it["index"] for it in streams if it["properties"]["media.name"] == name)
    run(f"pactl set-sink-input-mute {index} {int(is_muted)}")


@scenario(**SOUND)
def two_sandboxes_with_the_same_pid() -> None:
    fill_idle_time()
    earlier, later = sandboxed_player("earlier"), sandboxed_player("later")
    expect_stays([earlier, later], "HUCOUT", seconds=1)
    mute("earlier")
    expect_stays(later, "HUCOUT", seconds=FADE)
    # WirePlumber would mute the next pacat too.
    mute("earlier", False)


@scenario(**SOUND)
def two_flatpaks_are_told_apart() -> None:
    fill_idle_time()
    earlier, later = (sandboxed_player(name, is_flatpak=True) for name in ("earlier", "later"))
    mute("earlier")
    expect_class(earlier, "OTHER", within=FADE)
    expect_stays(later, "HUCOUT", seconds=1)
    mute("earlier", False)
    expect_class(earlier, "HUCOUT", within=3)


def start_pipewire_on_a_bus() -> None:
    """PipeWire asks the session's bus which process is the portal."""
    address = os.environ["DBUS_SESSION_BUS_ADDRESS"] = "unix:path=/tmp/bus"
    bus = start(f"dbus-daemon --session --nofork --print-address --address={address}")
    bus.wait_for(lambda: "guid=" in bus.output(), "the session's bus")
    shutil.copytree(f"{SETTINGS}/pipewire", "/tmp/pipewire")
    Path("/tmp/pipewire/pipewire.conf.d/with-bus.conf").write_text(
        "context.properties = { support.dbus = true }")
    defer(stop_sound)
    start_pipewire(settings="/tmp")


def be_the_portal(application: list[str]) -> None:
    """Connects to PipeWire for a sandboxed application, which gets that as descriptor 9."""
    from gi.repository import Gio, GLib
    bus = Gio.bus_get_sync(Gio.BusType.SESSION)
    bus.call_sync("org.freedesktop.DBus", "/", "org.freedesktop.DBus", "RequestName",
                  GLib.Variant("(su)", ("org.freedesktop.portal.Desktop", 0)), None, 0, -1)
    # PipeWire has heard of the new name once it has answered a later client.
    time.sleep(0.5)
    run("pw-cli info 0")
    with socket.socket(socket.AF_UNIX) as connection:
        connection.connect(str(runtime_dir() / "pipewire-0"))
        os.posix_spawnp("unshare", ["unshare", "--pid", "--net", "--fork", *application],
                        os.environ, file_actions=[(os.POSIX_SPAWN_DUP2, connection.fileno(), 9)])
    time.sleep(SOUND["timeout"])


@scenario(**SOUND)
def video_through_the_portal() -> None:
    fill_idle_time()
    start_pipewire_on_a_bus()
    source = offer_video("camera")
    pipeline = gstreamer("pipewiresrc fd=9 target-object=camera ! video/x-raw ! fakesink")
    portal = Process(lambda: be_the_portal(pipeline), None, SCENARIO)
    portal.wait_for(lambda: huc(source)["class"] == "HUCOUT", "the video to flow", within=60)
    expect('pipewire.access = "portal"' in run("pw-cli ls Client"), "PipeWire knows no portal")
    viewer = portal.find("gst-launch-1.0")
    expect_class(viewer, "HUCOUT", within=3)
    expect(huc(viewer)["captures"] == "1", f"the viewer: {huc(viewer)}")
    expect_stays(portal, "OTHER", seconds=2)
