# SPDX-License-Identifier: GPL-2.0
"""Sound that takes another way: a sound card, an exclusive stream, JACK and PulseAudio."""

import json
import os
import time

from harness import (defer, expect, expect_class, expect_stays, fill_idle_time, run, scenario,
                     start, stressors, wait_until)
from harness.player import MPV
from harness.processes import runtime_dir
from harness.sound import MUSIC, NOISE, music, start_pipewire, stop_sound, stream_of

SOUND = dict(icount=True, cpus=1, sound=True, timeout=300)
# Longer than the reporter's hold on a stream that it has not heard.
BEYOND_THE_HOLD = 11


def listed(kind: str) -> list[dict]:
    return json.loads(run(f"pactl --format=json list {kind}"))


def expect_rated_for_good(player) -> None:
    expect_class(player, "HUCOUT", within=20)
    load = stressors(32)
    expect_stays(player, "HUCOUT", seconds=BEYOND_THE_HOLD)
    expect_class(load, "OTHER")
    for task in load:
        task.kill()


@scenario(**SOUND)
def music_is_not_listed_as_recording() -> None:
    fill_idle_time()
    player = music()
    wait_until(lambda: "huc-sound:" in run("pw-link --links"), "the silence detector")
    for _ in range(4):
        expect(not (recording := listed("source-outputs")), f"these record: {recording}")
        time.sleep(1)
    expect_class(player, "HUCOUT")


@scenario(**SOUND, soak=True)
def jack_client() -> None:
    fill_idle_time()
    expect_rated_for_good(start(["pw-jack", *MPV, "--no-video", "--ao=jack",
                                 "--jack-port=speaker", MUSIC]))


def use_the_card(profile: str) -> str:
    """udev has not told of the card before, so that other scenarios have only the null sink."""
    run("udevadm trigger --action=change --settle -s sound")
    defer(stop_sound)
    defer(lambda: run(["sh", "-c", "rm -f /run/udev/data/+sound:*"]))
    start_pipewire()
    (card,) = wait_until(lambda: listed("cards"), "the sound card", within=90)
    run(f"pactl set-card-profile {card['name']} {profile}")
    wanted = "pro-output" if profile == "pro-audio" else "alsa_output"
    sinks = wait_until(lambda: [it for it in listed("sinks") if wanted in it["name"]], "its sink")
    return sinks[0]["name"]


def play_on(sink: str, options: str = ""):
    player = start(f"pw-play --target {sink} {options} {MUSIC}")
    player.wait_for(lambda: sink in run("pw-link --links"), "the link to the card")
    return player


@scenario(**SOUND, soak=True)
def exclusive_stream_on_a_sound_card() -> None:
    fill_idle_time()
    expect_rated_for_good(play_on(use_the_card("output:analog-stereo"), "-P node.exclusive=true"))


@scenario(**SOUND, soak=True)
def sound_card_in_its_pro_audio_profile() -> None:
    fill_idle_time()
    expect_rated_for_good(play_on(use_the_card("pro-audio")))


@scenario(icount=True, cpus=1, timeout=300)
def pulseaudio_itself() -> None:
    stop_sound()
    fill_idle_time()
    socket = runtime_dir() / "pulse/native"
    for leftover in (socket, socket.with_name("pid"), runtime_dir() / "pipewire-0"):
        leftover.unlink(missing_ok=True)
    server = start(["pulseaudio", "-n", "--exit-idle-time=-1", "--realtime=no",
                    "--high-priority=no", "-L", "module-native-protocol-unix",
                    "-L", "module-null-sink rate=8000 channels=1 "
                    # As a home cinema's receiver has.
                    "formats='pcm; truehd-iec61937; dtshd-iec61937'"])
    server.wait_for(socket.exists, "PulseAudio", within=60)
    expect("nothing reports PulseAudio" in (said := doctor()), said)
    service = start("huc-sound")
    service.wait_for(lambda: "connected to PulseAudio" in service.output(), "the reporter")
    expect("through PulseAudio" in (said := doctor()), said)

    heard, muted = start(NOISE), start(NOISE)
    eavesdropper = start(f"parec --raw -d @DEFAULT_MONITOR@ {os.devnull}")
    expect_class([heard, muted, server], "HUCOUT", within=20)
    expect(len(listed("source-outputs")) <= 1, "the reporter is listed as recording")
    run(f"pactl set-sink-input-mute {stream_of(muted)} 1")
    load = stressors(32)
    expect_class([muted, eavesdropper], "OTHER", within=10)
    expect_stays([heard, server], "HUCOUT", seconds=3)
    expect_class(load, "OTHER")
    server.kill()
    service.wait_for(lambda: "waiting for it" in service.output(), "the reporter to notice")


def doctor() -> str:
    process = start("hucctl doctor")
    process.wait()
    return process.output()


@scenario(icount=True, cpus=1, sound=True)
def bridge_accepts_a_user_who_has_no_cookie() -> None:
    service = start("env HOME=/nonexistent huc-sound")
    service.wait_for(lambda: "connected to PipeWire" in service.output(), "the reporter")
    expect((runtime_dir() / "pulse/native").exists(), "there is no bridge")
    time.sleep(3)
    expect("waiting for it" not in service.output(), service.output())
