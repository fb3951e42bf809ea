# SPDX-License-Identifier: GPL-2.0
"""The simulated disks of drivers/huc/test_disk.c, and what goes on them."""

import os
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from ..disks import encrypt
from ..lifecycle import defer
from ..processes import run
from ..sysctls import sysctl

_CONTROL = Path("/sys/kernel/debug/huc-disk")
_IO_SWITCH = Path("/proc/sys/kernel/huc_io")
_NUMBERS = range(4)
MIB = 1 << 20


class Model(NamedTuple):
    """A kind of device. Each is slower than a real one, as the emulated CPU is."""

    depth: int
    channels: int
    seek_us: int
    request_us: int
    # Of each channel.
    mib_per_s: int
    scheduler: str


MODELS = {
    "hard disk": Model(32, 1, 6000, 100, 20, "mq-deadline"),
    "SATA SSD": Model(32, 1, 900, 100, 40, "mq-deadline"),
    "NVMe": Model(256, 4, 400, 50, 20, "none"),
    # Slow, but never queues, as storage on a network may be.
    "parallel": Model(256, 256, 0, 40_000, 20, "none"),
}
_INSTANT = Model(32, 1, 0, 0, 100_000, "none")
_FORMATS = {
    "ext4": "mkfs.ext4 -qF -b 4096 -N 32768 -J size=16 -E lazy_itable_init=0,lazy_journal_init=0",
    "btrfs": "mkfs.btrfs -qf",
}
ENCRYPTED = "ext4 on dm-crypt"
FILESYSTEMS = (*_FORMATS, ENCRYPTED)


@contextmanager
def _unseen() -> Iterator[None]:
    """Keeps HuC from learning a speed that the disk will not have."""
    before = _IO_SWITCH.read_text()
    _IO_SWITCH.write_text("0")
    try:
        yield
    finally:
        _IO_SWITCH.write_text(before)


class Disk:
    """It has no delay until it is given a model."""

    def __init__(self, mib: int, depth: int = _INSTANT.depth) -> None:
        self.number = next(n for n in _NUMBERS if not os.path.exists(f"/sys/block/huc{n}"))
        self.device, self._sysfs = f"/dev/huc{self.number}", Path(f"/sys/block/huc{self.number}")
        self.mib, self.root = mib, Path(f"/run/disk{self.number}")
        _CONTROL.write_text(f"add {self.number} {mib} {depth}")
        defer(self.unplug)

    def unplug(self) -> None:
        if self._sysfs.exists():
            _CONTROL.write_text(f"remove {self.number}")

    def behave_as(self, model: Model) -> None:
        _CONTROL.write_text(f"speed {self.number} {model.channels} {model.seek_us} "
                            f"{model.request_us} {model.mib_per_s}")
        self["rotational"] = int(model == MODELS["hard disk"])
        self["scheduler"] = model.scheduler

    def __setitem__(self, setting: str, value: object) -> None:
        (self._sysfs / "queue" / setting).write_text(str(value))

    @property
    def major_minor(self) -> str:
        return (self._sysfs / "dev").read_text().strip()

    def format(self, filesystem: str = "ext4") -> None:
        """Makes `filesystem`, and mounts it on `root`."""
        device = encrypt(self.device, self.mib) if filesystem == ENCRYPTED else self.device
        run(f"{_FORMATS[filesystem.split()[0]]} {device}", within=120)
        self.mount(device)

    def mount(self, device: str | None = None) -> None:
        self.root.mkdir(exist_ok=True)
        run(f"mount {device or self.device} {self.root}", within=120)
        defer(self.unmount)

    def unmount(self) -> None:
        if f" {self.root} " in Path("/proc/mounts").read_text():
            if self._sysfs.exists():
                self.behave_as(_INSTANT)
            run(f"umount {self.root}", within=120)

    def drain(self) -> None:
        """Writes out at once what a flood has left. The disk then has no delay."""
        self.behave_as(_INSTANT)
        with _unseen():
            run(f"sync -f {self.root}", within=120)

    def swap_on(self) -> None:
        run(f"mkswap -q {self.device}")
        run(f"swapon {self.device}")
        defer(lambda: run(f"swapoff {self.device}", within=120))
        defer(lambda: self.behave_as(_INSTANT))

    def cut_power_into(self, other: "Disk") -> None:
        """Gives `other` what this disk would hold if it lost its power now."""
        _CONTROL.write_text(f"copy {self.number} {other.number}")
        run(f"blockdev --flushbufs {other.device}")

    def in_flight(self) -> int:
        return sum(map(int, (self._sysfs / "inflight").read_text().split()))

    def mib_moved(self) -> float:
        fields = (self._sysfs / "stat").read_text().split()
        return (int(fields[2]) + int(fields[6])) * 512 / MIB


class Throughput:
    """Of a disk, from its creation on."""

    def __init__(self, disk: Disk) -> None:
        self._disk, self._began, self._before = disk, time.monotonic(), disk.mib_moved()

    def mib_per_s(self) -> float:
        return (self._disk.mib_moved() - self._before) / (time.monotonic() - self._began)


@contextmanager
def new_disk(model: str, mib: int, filesystem: str | None = "ext4") -> Iterator[Disk]:
    """The disk has no delay in this scope, and its model afterwards."""
    with _unseen():
        disk = Disk(mib, MODELS[model].depth)
        if filesystem:
            disk.format(filesystem)
        yield disk
    if filesystem:
        disk.drain()
    disk.behave_as(MODELS[model])


def fill(path: Path, mib: int) -> Path:
    run(f"dd if=/dev/zero of={path} bs=1M count={mib} oflag=direct status=none", within=120)
    return path


def uncache(*paths: Path) -> None:
    """Drops the clean pages of these files, except those that are mapped."""
    for path in paths:
        with open(path, "rb") as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def meminfo_mib(field: str) -> int:
    return int(re.findall(rf"^{field}: +(\d+)", Path("/proc/meminfo").read_text(), re.M)[0]) >> 10


def leave_memory(mib: int) -> None:
    """Makes the machine that small, by a disk that takes the rest."""
    Disk(meminfo_mib("MemTotal") - mib)
    # The limit on dirty pages follows the memory only slowly, unless its sysctl changes.
    ratio = int(sysctl("vm.dirty_ratio"))
    for value in (ratio + 1, ratio):
        sysctl("vm.dirty_ratio", value)


def swap_on_zram(mib: int) -> None:
    device = run(f"zramctl --find --size {mib}M").strip()
    defer(lambda: run(f"zramctl --reset {device}"))
    run(f"mkswap -q {device}")
    run(f"swapon {device}")
    defer(lambda: run(f"swapoff {device}", within=120))
