# SPDX-License-Identifier: GPL-2.0
"""Jobs that keep a disk or the memory full, without end."""

from collections.abc import Callable
from pathlib import Path

from ..lifecycle import Cgroup, defer
from ..processes import Process, run, start
from .devices import Disk, fill

SOURCE_MIB = 128
# What a flood needs of a disk.
FLOOD_MIB = 3 * SOURCE_MIB

# Takes a directory, prepares it, and returns the shell command.
type Flood = Callable[[Path], str]


def copy(directory: Path) -> str:
    fill(directory / "source", SOURCE_MIB)
    return ("while :; do for copy in a b; do dd if=source iflag=nocache count=0 status=none; "
            "rm -f $copy; cp --reflink=never --sparse=never source $copy; done; done")


def unpack(directory: Path) -> str:
    run(f"tar -cf {directory}/source.tar -C /usr/lib python3.13", within=300)
    return ("while :; do for to in a b c d; do dd if=source.tar iflag=nocache count=0 status=none; "
            "rm -rf $to; mkdir $to; tar -xf source.tar -C $to; done; done")


def readers(directory: Path) -> str:
    return random_readers(fill(directory / "source", SOURCE_MIB))


def random_readers(path: Path | str) -> str:
    return (f"exec fio --name=readers --filename={path} --thread --numjobs=16 --direct=1 "
            "--rw=randread --bs=32k --time_based --runtime=1d --randrepeat=0 --gtod_reduce=1")


def write(directory: Path) -> str:
    return (f"while :; do for to in a b c; do rm -f $to; "
            f"dd if=/dev/zero of=$to bs=1M count={SOURCE_MIB - 8} status=none; done; done")


FLOODS: dict[str, Flood] = {"cp": copy, "tar x": unpack, "16 readers": readers, "a write": write}


def load_group() -> Cgroup:
    group = Cgroup("load")
    defer(group.remove)
    return group


def flood(disk: Disk, command: str, prefix: str = "") -> Process:
    """Runs `command` in a session of its own, and returns once it has the disk busy."""
    before = disk.mib_moved()
    script = f"cd {disk.root} 2>/dev/null; {command}"
    job = start([*prefix.split(), "setsid", "sh", "-c", script], cgroup=load_group())
    job.wait_for(lambda: disk.mib_moved() > before + 8, "the flood", within=120)
    return job


def build(compilers: int, mib_each: int) -> Process:
    """Stands in for compilers, which would take an emulator hours to fill its memory."""
    script = f"(while :; do sweep {mib_each} 4; done) & " * compilers + "wait"
    return start(["setsid", "sh", "-c", script], cgroup=load_group())
