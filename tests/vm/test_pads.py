# SPDX-License-Identifier: GPL-2.0
"""Input that no display server sees: game pads, and keys on their way to a remapper."""

import time

from harness import (Task, all_tasks, expect, expect_class, expect_stays, huc, run, scenario, start,
                     stressors, type_text)
from harness.devices import Pad, shaken_motion_sensor
from harness.doom import CONFIG, doom
from harness.situations import paths
from harness.threads import expect_state
from harness.x_clients import SCREEN, Client

DESK = dict(icount=True, cpus=1, desktop=SCREEN, timeout=180)
FADE = 12


def polling(device: str, x: int) -> Client:
    return Client(f"game 64x64+{x}+100 10 0 0 {device}", ready="frame")


@scenario(**DESK)
def only_a_visible_reader_of_a_pad_in_use_has_input() -> None:
    pad, sensor = Pad(), shaken_motion_sensor()
    games = [polling(node, 100 * place)
             for place, node in enumerate((pad.evdev, pad.joydev, pad.hidraw), 1)]
    hidden, tilted = polling(pad.evdev, 400), polling(sensor.evdev, 500)
    hidden.iconify()
    logger, load = start(["sh", "-c", f"exec cat {pad.evdev} > /dev/null"]), stressors(4)
    drift = pad.drift()
    expect_class(hidden, "OTHER", within=FADE)
    expect_stays([*games, tilted], "HUCOUT", seconds=2)
    drift.kill()

    playing = pad.play()
    expect_class(games, "HUCIN", within=2)
    expect_stays([hidden, logger, *load], "OTHER", seconds=2)
    expect_class(tilted, "HUCOUT")
    expect("game pad → Xorg → game" in (said := run(f"hucctl why {games[0].pid}")), said)
    playing.kill()
    expect_class(games, "HUCOUT", within=FADE)
    pad.steer()
    expect_class(games, "HUCIN", within=2)


@scenario(**DESK, soak=True)
def game_with_a_pad_keeps_its_frames() -> None:
    paths.expect_as_if_unloaded(paths.game_with_a_pad(), "HUCIN")


SDL_GUID = """import ctypes
sdl = ctypes.CDLL("libSDL2-2.0.so.0")
sdl.SDL_Init(0x200)
class Guid(ctypes.Structure):
    _fields_ = [("bytes", ctypes.c_uint8 * 16)]
sdl.SDL_JoystickGetDeviceGUID.restype = Guid
print(bytes(sdl.SDL_JoystickGetDeviceGUID(0)).hex())"""


@scenario(**DESK, soak=True)
def doom_is_played_with_a_pad_through_sdl() -> None:
    pad = Pad()
    guid = run(["python3", "-c", SDL_GUID], within=60).split()[-1]
    with open(CONFIG) as usual, open("/tmp/pad.cfg", "w") as extra:
        extra.write(f'{usual.read()}joystick_guid "{guid}"\njoystick_index 0\n')
    with open("/tmp/main.cfg", "w") as main:
        main.write("use_joystick 1\n")
    game = doom("-config /tmp/main.cfg -extraconfig /tmp/pad.cfg")
    stressors(32)
    expect_state(game, "HUCOUT", share="limited")
    pad.play()
    time.sleep(2)
    expect_state(game, "HUCIN", share="played", pad="1")


def expect_played_by(pad: Pad, game: Task, readers: list[Task]) -> None:
    logger = start(["sh", "-c", f"exec cat {pad.evdev} > /dev/null"])
    film = Client("game 64x64+400+100 10 0 0", ready="frame")
    expect_class(game, "HUCOUT", within=FADE)
    pad.play()
    expect_class(game, "HUCIN", within=4)
    expect_stays(game, "HUCIN", seconds=3)
    expect(huc(game)["attended"] == "played" and huc(game)["pad"] == "1", f"{huc(game)}")
    expect_class(film, "HUCOUT")
    expect_class(logger, "OTHER")
    expect(all(huc(it)["pad"] == "0" for it in readers), "a reader that draws nothing has input")


@scenario(**DESK)
def game_is_played_by_a_pad_that_another_process_reads() -> None:
    pad = Pad()
    run("mkfifo /tmp/to-broker /tmp/to-game")
    readers = [start(["sh", "-c", f"exec cat {source} > {sink}"]) for source, sink in
               ((pad.evdev, "/tmp/to-broker"), ("/tmp/to-broker", "/tmp/to-game"))]
    game = Client("game 64x64+100+100 10 0 0 /tmp/to-game thread", ready="frame")
    expect_played_by(pad, game, readers)


@scenario(**DESK | dict(desktop=SCREEN._replace(programs=True), timeout=900))
def wine_game_is_played_with_a_pad() -> None:
    pad, built = Pad(), "/usr/local/share/huc/programs"
    run(f"chmod a+rw {pad.evdev}")
    game = start(f"sh -c 'cp -r {built}/prefix /tmp && HOME=/tmp WINEPREFIX=/tmp/prefix "
                 f"WINEDEBUG=-all exec wine {built}/steered.exe'", "user1")
    game.wait_for(lambda: "connected" in game.output(), "XInput to find the pad", within=600)
    helpers = [task for task in all_tasks() if task.name in ("winedevice.exe", "wineserver")]
    expect_played_by(pad, game, helpers)
    expect("pressed" in game.output(), "the game has seen no button")


@scenario(**DESK)
def remapper_is_promoted_and_a_logger_is_not() -> None:
    loggers = start(["sh", "-c", "for node in /dev/input/event*; do cat $node > /dev/null & done; "
                     "wait"])
    way = paths.keys_through_keyd()
    paths.expect_as_if_unloaded(way, "HUCIN", seconds=2)
    (keyd,) = way.carriers
    expect(huc(keyd)["reason"] == "remapper", f"keyd has {huc(keyd)}")
    expect("passes it on" in (said := run(f"hucctl why {keyd.pid}")), said)
    keyd.kill()
    type_text("xx")
    expect_class(loggers.children(), "OTHER")
