# SPDX-License-Identifier: GPL-2.0
"""The user's requests go first, on simulated disks, and bulk work loses no more than it must."""

import time
from statistics import median

from harness import (expect, fill_idle_time, huc, note, open_terminal, press, run, scenario, start,
                     sysctl)
from harness.disks import encrypt
from harness.lifecycle import Cgroup, defer, use_controllers
from harness.pressure.devices import Throughput, leave_memory, new_disk
from harness.pressure.floods import flood, random_readers, write
from harness.pressure.user import Reader, Saver
from harness.rated import events, rate

TIMED = dict(icount=True, cpus=1, doublings=1)


def raw_disk(model):
    fill_idle_time()
    with new_disk(model, 64, filesystem=None) as disk:
        return disk


def reading_beside_readers(model, reads):
    disk = raw_disk(model)
    user = Reader(disk.device)
    flood(disk, random_readers(disk.device))
    rate([user])
    user.begin(reads)
    return disk, user


def expect_reads_go_first(disk, device):
    reader = Reader(device)
    rate([reader])
    alone = reader.time(40)
    job = flood(disk, random_readers(device))
    sysctl("kernel.huc_io", 0)
    stock = reader.time(40)
    sysctl("kernel.huc_io", 1)
    # The first of a run meets the queue that is there already.
    ours = reader.time(100) * 0.4
    note(f"40 reads take {alone:.0f} ms alone, {ours:.0f} beside 16 readers, {stock:.0f} without")
    expect(stock > 4 * alone, "the readers are not in the way")
    expect(ours < 2 * alone, "the user's reads queue")
    expect((huc(reader)["disk"], huc(job)["disk"]) == ("first", "bulk"), "/proc says otherwise")


@scenario(**TIMED)
def reads_go_first_under_mq_deadline():
    disk = raw_disk("SATA SSD")
    expect_reads_go_first(disk, disk.device)


@scenario(**TIMED)
def reads_go_first_through_dm_crypt():
    disk = raw_disk("hard disk")
    expect_reads_go_first(disk, encrypt(disk.device, disk.mib))


@scenario(**TIMED)
def bulk_work_keeps_its_share_and_light_work_is_not_held():
    disk = raw_disk("hard disk")
    user, daemon = Reader(disk.device), Reader(disk.device)
    flood(disk, random_readers(disk.device))
    whole = Throughput(disk)
    time.sleep(1)
    whole = whole.mib_per_s()
    rate([user])
    user.begin(1000)
    time.sleep(1)
    reads, throughput = user.done(), Throughput(disk)
    time.sleep(3)
    share = (throughput.mib_per_s() - (user.done() - reads) * Reader.MIB / 3) / whole
    light = median(daemon.time(1) for _ in range(5))
    note(f"the readers keep {share:.0%} of their rate; a daemon's read takes {light:.0f} ms")
    expect(0.08 < share < 0.2, "the readers do not have about OTHER's share")
    expect(light < 40, "a daemon waits among the readers")


@scenario(**TIMED)
def bulk_work_loses_nothing_on_a_parallel_device():
    disk, user = reading_beside_readers("parallel", 1000)
    rates = []
    for on in (0, 1):
        sysctl("kernel.huc_io", on)
        time.sleep(0.5)
        throughput = Throughput(disk)
        time.sleep(2)
        rates.append(throughput.mib_per_s())
    note(f"{rates[1]:.1f} MiB/s, and {rates[0]:.1f} without")
    expect(huc(user)["disk"] == "first", "the user's reads do not count")
    expect(rates[1] > 0.95 * rates[0], "the readers are held back for nothing")


@scenario(**TIMED)
def stream_does_not_keep_the_disk():
    _, user = reading_beside_readers("hard disk", 100_000)
    user.wait_for(lambda: events()["disk_streaming"] > 0 and huc(user)["disk"] == "streaming",
                  "the stream to be noticed", within=25)
    reads = user.done()
    time.sleep(4)
    share = (user.done() - reads) * 6.3e-3 / 4
    note(f"the stream then has {share:.0%} of the disk")
    expect(share < 0.45, "a stream keeps the disk")


@scenario(**TIMED)
def save_does_not_wait_for_a_large_write():
    fill_idle_time()
    with new_disk("hard disk", 512) as disk:
        saver = Saver(disk.root / "text")
    leave_memory(256)
    rate([saver])
    alone = saver.time(1)
    flood(disk, write(disk.root))
    time.sleep(2)
    saves, rates = [], []
    for on, count in ((0, 1), (1, 9)):
        sysctl("kernel.huc_io", on)
        time.sleep(2)
        throughput = Throughput(disk)
        time.sleep(2)
        rates.append(throughput.mib_per_s())
        # After such a pause a save meets whatever queue the device has.
        saves.append([time.sleep(0.7) or round(saver.time(1)) for _ in range(count)])
    note(f"a save takes {alone:.0f} ms alone, {saves[1]} beside a write, {saves[0]} without; "
         f"the write moves {rates[1]:.1f} MiB/s, and {rates[0]:.1f} without")
    expect(median(saves[1]) < 4 * alone < saves[0][0], "the save waits for the write")
    expect(rates[1] > 0.8 * rates[0], "the write is held back between the saves")


@scenario(**TIMED)
def ionice_and_io_max_still_bind():
    disk = raw_disk("SATA SSD")
    niced, limited = Reader(disk.device), Reader(disk.device)
    run(f"ionice --class idle --pid {niced.pid}")
    rate([niced, limited])
    before = events()["disk_user"]
    niced.time(50)
    expect(events()["disk_user"] < before + 25, "idle requests count as the user's")

    group = Cgroup("limited")
    group.add(limited.pid)
    use_controllers("io")
    defer(group.remove)
    (group.path / "io.max").write_text(f"{disk.major_minor} riops=50")
    expect(limited.time(100) > 1500, "io.max does not hold for the user's program")


@scenario(**TIMED)
def held_requests_go_at_the_switch_and_at_the_watchdogs_time():
    sysctl("kernel.huc_other_share", 5)
    disk, user = reading_beside_readers("hard disk", 100_000)
    for switch in ("kernel.huc_io", "kernel.huc"):
        user.wait_for(lambda: disk.in_flight() < 4, "the readers to be held", within=5)
        sysctl(switch, 0)
        time.sleep(0.04)
        expect(disk.in_flight() > 12, f"requests are still held with {switch}=0")
        sysctl(switch, 1)

    # Sixteen turns at that share take over two seconds.
    before = events()["disk_overdue"]
    sysctl("kernel.huc_watchdog_ms", 1000)
    user.wait_for(lambda: events()["disk_overdue"] > before, "a request to go out of turn", 5)


@scenario(**TIMED, desktop=True, timeout=150)
def start_beside_readers_keeps_its_loan():
    """Its reads take longer than a loan's real time, and it has no window that could be rated."""
    disk = raw_disk("hard disk")
    flood(disk, random_readers(disk.device))
    program = f"dd if={disk.device} of=/dev/null iflag=direct bs=128k count=500"
    terminal = open_terminal(["sh", "-c", f"read -r _; {program} 2> /tmp/took; sleep 99"])
    press("ret")
    terminal.find("dd")
    report = start("sh -c 'until grep copied /tmp/took; do sleep 0.5; done'").result(within=60)
    seconds = float(report.split("copied, ")[1].split()[0])
    note(f"500 reads take {seconds:.1f} s; alone they would take 3.2")
    expect(seconds < 6, "the start lost its turn")
