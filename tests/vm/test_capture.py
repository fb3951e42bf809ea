# SPDX-License-Identifier: GPL-2.0
"""Programs that record or share the screen."""

import time

from harness import (expect, expect_class, expect_stays, huc, note, run, scenario, start,
                     stressors)
from harness.desktop import XWAYLAND
from harness.placing import cpus_used
from harness.situations import paths, play
from harness.situations.cast import settle
from harness.situations.stage import set_the_stage
from harness.sound import gstreamer, offer_video
from harness.threads import expect_state
from harness.x_clients import SCREEN, animation

DESK = dict(icount=True, cpus=1, desktop=SCREEN, timeout=240)


@scenario(**DESK)
def recorder_keeps_its_frames_beside_doom() -> None:
    scene = play(paths.recorder_beside_doom, 3)
    note(str(scene.figure))
    expect(scene.figure.value >= 14, "it lost frames")
    expect_state(scene.rival, "HUCIN", share="played")
    expect("capture → Xorg → ffmpeg" in (said := run(f"hucctl why {scene.subject.pid}")), said)


@scenario(**DESK, soak=True)
def recorder_keeps_its_frames_under_load() -> None:
    paths.expect_as_if_unloaded(paths.recorder(), "HUCOUT")


@scenario(**DESK, soak=True)
def capturing_does_not_take_the_machine() -> None:
    set_the_stage(huc=True)
    (greedy,), load = paths.recorder(rate=200, size="640x480").carriers, stressors(4)
    settle()
    note(str(used := cpus_used(4, greedy=[greedy], load=load)))
    expect(huc(greedy)["captures"] == "1", f"it is not rated: {huc(greedy)}")
    expect(used["load"] >= 0.3, "ordinary work lost its share")


@scenario(**DESK, soak=True)
def reading_a_few_pixels_earns_nothing() -> None:
    expect_stays(paths.recorder(size="16x16").carriers, "OTHER", seconds=3)


@scenario(icount=True, cpus=1, desktop=XWAYLAND, timeout=300, soak=True)
def recorder_under_sway() -> None:
    animation(100, 100)
    recorder = start(["wf-recorder", "--no-dmabuf", "--no-damage", "-g", "0,0 160x120",
                      "-c", "mjpeg", "-f", f"/tmp/recording-{time.monotonic()}.mkv"])
    recorder.wait_for(lambda: huc(recorder)["captures"] == "1", "a rating", within=120)
    load = stressors(32)
    expect_stays(recorder, "HUCOUT", seconds=5)
    expect_class(load, "OTHER")


@scenario(icount=True, cpus=1, sound=True, timeout=400, soak=True)
def video_stream_through_pipewire() -> None:
    source = offer_video("screen")
    expect_class(source, "OTHER")
    viewer = start(gstreamer("pipewiresrc target-object=screen ! video/x-raw ! fakesink"))
    viewer.wait_for(lambda: huc(viewer)["captures"] == "1", "a rating", within=90)
    load = stressors(32)
    expect_stays([source, viewer], "HUCOUT", seconds=3)
    expect_class(load, "OTHER")
    viewer.kill()
    expect_class(source, "OTHER", within=12)
