# SPDX-License-Identifier: GPL-2.0
"""A page's lock names no owner, and ordinary work may be preempted while it has one."""

import time
from pathlib import Path

from harness import defer, expect, note, scenario, start, stressors
from harness.rated import rate

FILE = Path("/run/locked-pages")
SIZE = 1 << 17
# A write keeps each page locked while it copies.
WRITER = f"""
import os
file, data = os.open("{FILE}", os.O_WRONLY), bytes({SIZE})
print("ready", flush=True)
while True:
    os.pwrite(file, data, 0)
"""
PLAYER = f"""
import mmap, os, time
pages = mmap.mmap(os.open("{FILE}", os.O_RDWR), {SIZE})
while True:
    time.sleep(0.0071)
    began = time.monotonic()
    pages.madvise(mmap.MADV_DONTNEED)
    pages[::mmap.PAGESIZE] = bytes({SIZE} // mmap.PAGESIZE)
    print(time.monotonic() - began, flush=True)
"""


@scenario(icount=True, cpus=1)
def frame_does_not_wait_for_a_page_that_a_starved_job_has_locked() -> None:
    FILE.write_bytes(bytes(SIZE))
    defer(FILE.unlink)
    writer, player = (start(["python3", "-S", "-c", it]) for it in (WRITER, PLAYER))
    writer.wait_for(lambda: writer.output() and player.output(), "the two to start", within=60)
    rate([player])
    stressors(32)
    time.sleep(2)
    before = player.output().count("\n")
    time.sleep(4)
    frames = [1e3 * float(it) for it in player.output().split("\n")[before:-1]]
    note(f"{len(frames)} frames, of which the slowest took {max(frames, default=0):.1f} ms")
    expect(len(frames) > 350 and max(frames) < 10, "a frame has waited for the job's turn")
