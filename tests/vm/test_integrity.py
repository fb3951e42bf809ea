# SPDX-License-Identifier: GPL-2.0
"""No data are at risk while requests are being held back. On the debug kernel."""

import hashlib
import itertools
import os
import time

from harness import expect, note, run, sysctl
from harness.host import allow_kernel_error
from harness.lifecycle import SCENARIO, Cgroup
from harness.pressure.devices import Disk, new_disk
from harness.pressure.floods import flood, random_readers
from harness.pressure.user import Reader
from harness.processes import Process
from harness.rated import events, rate
from harness.torture import suspend_once, torture

MIB = 192
FREEZER = Cgroup("load").path / "cgroup.freeze"
FIO = ("fio --thread --size=8M --verify=crc32c --verify_fatal=1 --verify_state_save=0 "
       "--verify_backlog=32 --loops=99999 "
       "--name=direct --rw=randwrite --bsrange=4k-2M --direct=1 "
       "--name=cached --rw=randwrite --bsrange=1k-1M --fsync=16 --invalidate=1 "
       "--name=mapped --rw=randwrite --bs=64k --ioengine=mmap --fsync=32")
STRESS = "stress-ng --verify --iomix 1 --iomix-bytes 8M --hdd 1 --hdd-bytes 8M --rename 1"


def contents(number):
    return hashlib.sha256(str(number).encode()).digest() * (1 + number * 7919 % 20_000)


def keep_records(directory):
    """Prints each file's number once it has been synced."""
    folder = os.open(directory, os.O_RDONLY)
    for number in itertools.count():
        with open(directory / "new", "wb", buffering=0) as file:
            file.write(contents(number))
            os.fsync(file.fileno())
        os.rename(directory / "new", directory / f"record-{number % 16}")
        os.fsync(folder)
        os.write(1, b"%d\n" % number)


def expect_survival(disk, spare, recorder):
    synced = int(recorder.output().split()[-1])
    disk.cut_power_into(spare)
    later = int(recorder.output().split()[-1]) + 1
    # The emulator is too slow to check beside the writers.
    FREEZER.write_text("1")
    # Mounting replays the journal.
    spare.mount()
    for number in range(max(0, synced - 15), synced + 1):
        found = (spare.root / f"record-{number % 16}").read_bytes()
        expect(found in map(contents, range(number, later + 1, 16)), f"record {number} is lost")
    spare.unmount()
    run(f"e2fsck -fn {spare.device}", within=120)
    FREEZER.write_text("0")


@torture(short=1, full=20)
def data_survive_switching_and_power_cuts(cuts):
    spare, before = Disk(MIB), events()
    with new_disk("SATA SSD", MIB) as disk:
        user = Reader(disk.device)
    recorder = Process(lambda: keep_records(disk.root), None, SCENARIO)
    writers = [flood(disk, f"exec {command}") for command in (FIO, STRESS)]
    recorder.wait_for(recorder.output, "the first record", within=120)
    user.begin(10**9)
    for _ in range(cuts):
        for turn, switch in enumerate(("kernel.huc_io", "kernel.huc", "kernel.huc_io")):
            reporter = rate([user, [recorder, *writers][turn]])
            expect_more_held(recorder)
            disk["scheduler"] = ("none", "bfq", "mq-deadline")[turn]
            sysctl(switch, 0)
            sysctl(switch, 1)
            time.sleep(1)
            reporter.kill()
        expect_survival(disk, spare, recorder)
    for process in (recorder, *writers):
        expect(process.is_alive() and "fail" not in process.output(), process.output()[-2000:])
    held = events()["disk_held"] - before["disk_held"]
    note(f"{held} requests were held; {recorder.output().split()[-1]} records were synced")


def held_readers():
    with new_disk("hard disk", 64, filesystem=None) as disk:
        user = Reader(disk.device)
    job = flood(disk, random_readers(disk.device))
    rate([user])
    user.begin(10**9)
    expect_more_held(job)
    return disk, job


def expect_more_held(job):
    before = events()["disk_held"]
    job.wait_for(lambda: events()["disk_held"] > before + 10, "requests to be held", within=90)


@torture(short=1, full=10)
def disk_is_unplugged_while_requests_are_held(times):
    allow_kernel_error("I/O error")
    for _ in range(times):
        disk, job = held_readers()
        disk.unplug()
        expect(job.wait() != 0, "the readers saw no error")
        SCENARIO.kill()


@torture(short=0, full=3)
def suspend_while_requests_are_held(cycles):
    _, job = held_readers()
    for _ in range(cycles):
        suspend_once()
        expect_more_held(job)
