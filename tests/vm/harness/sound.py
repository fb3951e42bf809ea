# SPDX-License-Identifier: GPL-2.0
"""PipeWire with a null sink, the sound reporter, a player and a listener."""

import json
import os
import re
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from .lifecycle import SOUND, defer
from .player import MPV
from .processes import Process, Task, run, runtime_dir, start

MUSIC = "/usr/local/share/huc/music.ogg"
NOISE = "pacat --raw --rate=8000 --channels=1 /dev/urandom"
# PipeWire's configuration there adds the sink and the microphone.
SETTINGS = "/usr/local/etc"
_RATE = 48000
_BYTES_PER_SAMPLE = 2
# The music is never silent for this long: a millisecond.
_GAP = re.compile(b"\0{%d,}" % (_RATE // 1000 * _BYTES_PER_SAMPLE))

_daemons: dict[str, Process] = {}


def _start(name: str, *arguments: str, settings: str = SETTINGS) -> Process:
    _daemons[name] = start(["env", f"XDG_CONFIG_HOME={settings}", name, *arguments], cgroup=SOUND)
    return _daemons[name]


def start_pipewire(settings: str = SETTINGS) -> None:
    """Starts PipeWire, WirePlumber and the PulseAudio bridge, in the place of any earlier ones."""
    for name in ("pipewire-pulse", "wireplumber", "pipewire"):
        if name in _daemons and _daemons[name].poll() is None:
            _daemons[name].kill()
            _daemons[name].wait()
    native, pulse = (runtime_dir() / name for name in ("pipewire-0", "pulse/native"))
    for socket in (native, pulse, pulse.with_name("pid")):
        socket.unlink(missing_ok=True)
    _start("pipewire", settings=settings).wait_for(native.exists, "PipeWire", within=60)
    manager = _start("wireplumber", "--profile", "main-embedded")
    _start("pipewire-pulse").wait_for(pulse.exists, "the PulseAudio bridge", within=60)

    def has_sink() -> bool:
        time.sleep(0.5)
        sink = run("pactl get-default-sink", within=60)
        return "speaker" in sink or "alsa" in sink
    manager.wait_for(has_sink, "the default sink", within=120)


def start_sound() -> None:
    """Brings PipeWire and the sound reporter up, unless they are up already."""
    if not _daemons:
        start_pipewire()
        reporter = _start("huc-sound")
        if Path("/dev/huc").exists():
            reporter.wait_for(lambda: "connected" in reporter.output(), "the reporter", within=60)


def stop_sound() -> None:
    SOUND.kill()
    _daemons.clear()


def sound_daemon(name: str) -> Process:
    return _daemons[name]


def sound_servers() -> list[Task]:
    return [_daemons["pipewire"], _daemons["pipewire-pulse"]]


def music(output: str = "pipewire", source: str = MUSIC, options: str = "") -> Process:
    """Starts mpv without a window, and returns once its sound is on the way to the sink."""
    player = start([*MPV, "--no-video", f"--ao={output}", *options.split(), source])

    def is_linked() -> bool:
        time.sleep(0.5)
        return "mpv:" in run("pw-link --links", within=60)
    player.wait_for(is_linked, "the music to play", within=120)
    return player


def gstreamer(pipeline: str) -> list[str]:
    """The command for a pipeline. It loads only a few plugins, as a search for all takes long."""
    plugins = (f"/usr/lib/x86_64-linux-gnu/gstreamer-1.0/libgst{name}.so"
               for name in ("coreelements", "pipewire", "videotestsrc"))
    return ["env", "GST_REGISTRY_DISABLE=yes", "gst-launch-1.0",
            f"--gst-plugin-load={','.join(plugins)}", *pipeline.split()]


def offer_video(name: str) -> Process:
    """Starts what PipeWire takes for a camera or a shared screen."""
    source = start(gstreamer(
        "videotestsrc is-live=true ! video/x-raw,format=BGRx,width=64,height=48,framerate=10/1 ! "
        f"pipewiresink mode=provide stream-properties=p,media.class=Video/Source,node.name={name}"))

    def is_offered() -> bool:
        time.sleep(0.5)
        return name in run("pw-link --output")
    source.wait_for(is_offered, "the source", within=60)
    return source


def stream_of(player: Task) -> int:
    """The number by which pactl knows a player's stream."""
    streams = json.loads(run("pactl --format=json list sink-inputs"))
    return next(int(stream["index"]) for stream in streams
                if stream["properties"].get("application.process.id") == str(player.pid))


class Hearing(NamedTuple):
    underruns: int
    # The part of the time, from 0 to 1, in which the sink had nothing to play.
    silence: float

    def __str__(self) -> str:
        return f"{self.underruns} underruns, {self.silence:.1%} silence"


class Listener:
    """Records what the sink plays. It is real-time, so that any gap is the music's."""

    def __init__(self) -> None:
        self._file = tempfile.NamedTemporaryFile(prefix="heard-", dir="/run", buffering=0)
        defer(self._file.close)
        self.recorder = start(["sh", "-c", (
            f"exec chrt --fifo 50 pw-record --raw --rate {_RATE} --channels 1 --format s16 "
            f"-P stream.capture.sink=true - > {self._file.name}")])
        self.recorder.wait_for(lambda: self._size() > _RATE, "the recording", within=30)

    def _size(self) -> int:
        return os.fstat(self._file.fileno()).st_size

    def listen_during(self, action: Callable[[], object]) -> Hearing:
        started, first = time.monotonic(), self._size()
        action()
        due, last = (time.monotonic() - started) * _RATE * _BYTES_PER_SAMPLE, self._size()
        gaps = _GAP.findall(os.pread(self._file.fileno(), last - first, first))
        # A null sink waits for a late server, where a sound card would have run dry.
        late = max(0, due - (last - first) - _RATE // 10 * _BYTES_PER_SAMPLE)
        return Hearing(len(gaps) + bool(late), (sum(map(len, gaps)) + late) / due)

    def listen(self, seconds: float) -> Hearing:
        return self.listen_during(lambda: time.sleep(seconds))
