# SPDX-License-Identifier: GPL-2.0
"""Players without a window, and the sound reporter."""

import time
from contextlib import suppress
from pathlib import Path

from harness import (CpuMeter, Desktop, Window, expect, expect_class, expect_stays,
                     fill_idle_time, film, huc, note, open_terminal, run, scenario, set_huc,
                     start, stressors, type_text, wait_until)
from harness.player import SMALL
from harness.sound import (NOISE, Listener, music, sound_daemon, sound_servers, start_pipewire,
                           stream_of)
from harness.x_clients import Client

SOUND = dict(icount=True, cpus=1, sound=True, timeout=180)
# The reporter's hold, and then the time that a withdrawn rating takes to reach zero.
HOLD_AND_FADE = 13


def plays_as_if_unloaded(output: str, disturb) -> None:
    fill_idle_time()
    player, listener = music(output), Listener()
    unloaded = listener.listen(3)
    loaded = disturb(listener)
    note(f"{loaded}; unloaded, {unloaded}")
    expect(loaded.underruns <= unloaded.underruns, "the music crackles")
    # This real-time process has just searched the recording, so the player has a buffer to refill.
    expect_class([player, sound_daemon("pipewire")], "HUCOUT", within=2)


def under_32_stressors(listener):
    load = stressors(32)
    heard = listener.listen(6)
    expect_class(load, "OTHER")
    return heard


@scenario(**SOUND)
def music_under_32_stressors() -> None:
    plays_as_if_unloaded("pipewire", under_32_stressors)


@scenario(**SOUND)
def music_through_the_pulseaudio_bridge_under_32_stressors() -> None:
    plays_as_if_unloaded("pulse", under_32_stressors)


@scenario(**SOUND, desktop=True)
def music_while_the_user_types_into_a_hog() -> None:
    def type_into_a_hog(listener):
        hog = Client("key-burner 200x200+600+300 16")
        hog.focus()
        heard = listener.listen_during(lambda: type_text("x" * 30, interval=0.2))
        expect_class(hog, "HUCIN")
        return heard
    plays_as_if_unloaded("pipewire", type_into_a_hog)


@scenario(**SOUND)
def paused_muted_and_silent_streams_earn_nothing() -> None:
    fill_idle_time()
    heard, muted = start(NOISE), start(NOISE)
    silent = start(NOISE.replace("urandom", "zero"))
    paused = music(options="--input-ipc-server=/run/mpv.socket")
    expect_class([heard, muted, paused], "HUCOUT", within=10)
    run(f"pactl set-sink-input-mute {stream_of(muted)} 1")
    run(["python3", "-c", "import socket; mpv = socket.socket(socket.AF_UNIX); "
         "mpv.connect('/run/mpv.socket'); mpv.send(b'set pause yes\\n')"])
    expect_class([paused, muted, silent], "OTHER", within=HOLD_AND_FADE)
    # The rated servers wake the last two all the time.
    expect_stays([paused, muted, silent], "OTHER", seconds=3)
    expect_class([heard, *sound_servers()], "HUCOUT")
    run(f"pactl set-sink-input-mute {stream_of(muted)} 0")
    expect_class(muted, "HUCOUT", within=3)


@scenario(**SOUND)
def sound_after_silence_is_noticed() -> None:
    fill_idle_time()
    feed = f"{{ cat /dev/zero; exec cat /dev/urandom; }} | {NOISE[:-12]}"
    shell = start(["sh", "-c", feed])
    player = shell.find("pacat")
    expect_class(player, "HUCOUT", within=10)
    expect_class(player, "OTHER", within=HOLD_AND_FADE)
    shell.find("cat").kill()
    # The pipe and the bridge hold some seconds of silence.
    expect_class(player, "HUCOUT", within=15)


@scenario(**SOUND)
def recording_counts_from_a_microphone() -> None:
    fill_idle_time()
    dictation = start("pw-record --target microphone /tmp/dictation.wav")
    eavesdropper = start("pw-record -P stream.capture.sink=true /tmp/overheard.wav")
    expect_class(dictation, "HUCOUT", within=10)
    expect_stays(eavesdropper, "OTHER", seconds=3)


@scenario(**SOUND)
def claimed_pid_is_checked() -> None:
    fill_idle_time()
    (bystander,) = stressors(1)
    start(f"{NOISE} --property=application.process.id={bystander.pid}")
    service = sound_daemon("huc-sound")
    wait_until(lambda: f"not rating PID {bystander.pid}" in service.output(), "the refusal")
    expect_stays(bystander, "OTHER", seconds=2)

    # In a sandbox, a player truly calls itself 1.
    sandboxed = start(f"unshare --pid --fork {NOISE}").find("pacat")
    expect_class(sandboxed, "HUCOUT", within=10)
    expect(huc(1)["class"] == "OTHER" and huc(sandboxed)["reason"] == "reported", "the wrong one")


@scenario(**SOUND)
def reporter_is_cheap_and_outlives_pipewire() -> None:
    service = sound_daemon("huc-sound")
    fill_idle_time()
    start_pipewire()
    player = music()
    expect_class(player, "HUCOUT", within=10)
    expect(huc(player)["source"] == str(service.pid), f"another reporter: {huc(player)}")
    time.sleep(2)
    meter = CpuMeter(reporter=[service])
    expect_stays(player, "HUCOUT", seconds=12)
    share = meter.shares()["reporter"]
    note(f"the reporter uses {share:.2%} of a CPU while music plays")
    expect(share < 0.005, "that is too much")


def greedy_player():
    Path("/tmp/spin.lua").write_text("mp.add_timeout(0.1, function() while true do end end)")
    return music(options="--script=/tmp/spin.lua")


def expect_rated_with_a_bulk_thread(player) -> None:
    def spinning_thread():
        return max(player.threads(), key=lambda thread: int(thread.read("schedstat").split()[0]))

    def is_settled() -> bool:
        # A thread may end while they are being read.
        with suppress(FileNotFoundError, ProcessLookupError):
            state = huc(spinning_thread())
            return (state["thread"], state["basis"]) == ("bulk", "reported") and state["out"] != "0"
        return False
    wait_until(is_settled, "the player to be rated, and its spinning thread bulk", HOLD_AND_FADE)


def expect_echo_as_on_stock_linux(window: Window, beside: str) -> None:
    times = {}
    for on in (False, True):
        set_huc(on)
        times[on] = window.echo_ms(24, within=90)
    note(f"beside {beside}: {times[True]:.1f} ms from key to pixels, "
         f"{times[False]:.1f} ms with HuC off")
    expect(times[True] <= 1.5 * times[False], "the desktop is held up")


@scenario(**SOUND, desktop=Desktop(args=("-extension", "HuC")))
def unrated_desktop_echoes_as_on_stock_linux() -> None:
    window, player, filler = Window(open_terminal("cat")), music(), fill_idle_time()
    expect_echo_as_on_stock_linux(window, "music")
    load = stressors(4)
    expect_echo_as_on_stock_linux(window, "music and 4 stressors")
    expect_class(player, "HUCOUT")
    for task in (player, filler, *load):
        task.kill()
    greedy = greedy_player()
    expect_rated_with_a_bulk_thread(greedy)
    expect_echo_as_on_stock_linux(window, "a player that never sleeps")
    expect_rated_with_a_bulk_thread(greedy)


@scenario(**SOUND, desktop=Desktop("sway", args=("WLR_NO_HUC=1",)))
def unrated_compositor_keeps_its_frames_while_a_greedy_player_is_promoted() -> None:
    window, greedy = film(SMALL), greedy_player()
    expect_class(greedy, "HUCOUT", within=10)
    set_huc(False)
    on_stock = window.watch(5).lost
    set_huc(True)
    lost = window.watch(5).lost
    note(f"{lost:.1%} of frames lost, {on_stock:.1%} with HuC off")
    expect_class(greedy, "HUCOUT")
    expect_rated_with_a_bulk_thread(greedy)
    expect_class(window, "OTHER")
    expect(lost <= on_stock + 0.03, "the film is held up")
