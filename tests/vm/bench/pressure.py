# SPDX-License-Identifier: GPL-2.0
"""Flooded disks and full memory: alone, and then under each arm, in one boot."""

import itertools
import json
import time
from collections.abc import Callable
from functools import partial

from harness import run, start, start_desktop, stop_desktop
from harness.lifecycle import fresh_start
from harness.pressure import arms, disk_scenes, memory_scenes
from harness.pressure.devices import FILESYSTEMS, MODELS, Throughput, leave_memory, new_disk
from harness.pressure.floods import FLOOD_MIB, FLOODS, flood
from harness.processes import fill_idle_time
from harness.rated import rate
from harness.situations.cast import hands_off
from harness.x_clients import SCREEN

from .trial import reading

# Less than a flood moves, so that it has to wait for the disk.
_MEMORY_MIB = 512
# For the dirty pages to reach their limit.
_SETTLING_SECONDS = 3


def _read(name: str, arm: str, figures: dict[str, float]) -> None:
    reading(name, **{f"{arm}:{measure}": value for measure, value in figures.items()})


def _beside_a_flood(name: str, kind: str, job: str, model: str, filesystem: str) -> None:
    start_desktop(SCREEN)
    with new_disk(model, disk_scenes.SCENES[kind].mib + FLOOD_MIB + 128, filesystem) as disk:
        scene, command = disk_scenes.SCENES[kind](disk), FLOODS[job](disk.root)
    leave_memory(_MEMORY_MIB)
    for label, arm in arms.FOR_DISKS.items():
        with fresh_start():
            disk.behave_as(MODELS[model])
            arm.prepare(disk, MODELS[model])
            fill_idle_time()
            measure = scene.begin()
            if label == "huc" and scene.unit != "mib_per_s":
                _read(name, "idle", {scene.unit: measure()})
            flood(disk, command, prefix=arm.prefix)
            time.sleep(_SETTLING_SECONDS)
            throughput = Throughput(disk)
            _read(name, label, {scene.unit: measure()} | {"mib_per_s": throughput.mib_per_s()})
        disk.drain()


def _beside_a_build(name: str, kind: str, swap: str) -> None:
    memory_scenes.small_machine(swap)
    for label, arm in {"idle": arms.Huc(), **arms.FOR_MEMORY}.items():
        # Pages belong to the group that first used them, so the desktop starts under its arm.
        stop_desktop()
        with fresh_start():
            arm.prepare()
            start_desktop(SCREEN)
            _read(name, label, memory_scenes.SCENES[kind](label != "idle"))


def _null_device(name: str) -> None:
    """No device hides what the hooks cost."""
    stop_desktop()
    fio = ("fio --name=null --filename=/dev/nullb0 --direct=1 --rw=randread --bs=4k --io_size=80M "
           "--norandommap --gtod_reduce=1 --output-format=json")
    for measure, is_attended in (("unattended_iops", False), ("attended_iops", True)):
        for label in ("stock", "huc"):
            with fresh_start():
                arms.FOR_DISKS[label].prepare()
                if is_attended:
                    rate([start("sleep 1000")])
                else:
                    hands_off()
                    hands_off()
                report = json.loads(run(fio, within=120))
                _read(name, label, {measure: report["jobs"][0]["read"]["iops"]})


def _all() -> dict[str, Callable[[str], None]]:
    reads = itertools.product(("start", "large start", "film"), ("cp", "tar x", "16 readers"))
    pairs = [*reads, ("save", "a write"), *(("typing", job) for job in FLOODS)]
    cases: dict[str, Callable[[str], None]] = {
        f"{kind} beside {job}, {model}, {filesystem}":
            partial(_beside_a_flood, kind=kind, job=job, model=model, filesystem=filesystem)
        for kind, job in pairs for model in MODELS for filesystem in FILESYSTEMS}
    for kind, swap in itertools.product(memory_scenes.SCENES, memory_scenes.SWAPS):
        if kind != "out of memory" or swap == "none":
            cases[f"{kind} beside a build, swap: {swap}"] = partial(_beside_a_build, kind=kind,
                                                                    swap=swap)
    return cases | {"reads of a null device": _null_device}


CASES = _all()
# Those of the default benchmark.
TELLING = [
    "start beside 16 readers, SATA SSD, ext4",
    "start beside cp, hard disk, ext4",
    "start beside cp, NVMe, btrfs",
    "save beside a write, SATA SSD, ext4",
    "film beside 16 readers, hard disk, ext4",
    "typing beside cp, SATA SSD, ext4",
    "reads of a null device",
    "return beside a build, swap: disk",
    "out of memory beside a build, swap: none",
]
