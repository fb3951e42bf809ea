# SPDX-License-Identifier: GPL-2.0
"""What a GPU's driver does to a scheduler, with the stand-in of drivers/huc/test_gpu.c."""

import os
import time

from harness import call, expect, huc, note, scenario, set_huc, start
from harness.disks import encrypted_write
from harness.rated import hogs, rate, table

GPU = "/sys/kernel/debug/huc-gpu"


@scenario(icount=True, cpus=1)
def contending_for_a_buffer_is_no_request():
    loop = f"exec 3> {GPU}; while :; do echo lock 5000 >&3; done"
    window, other = (start(["sh", "-c", loop]) for _ in range(2))
    rate([window])
    time.sleep(0.5)
    waits = set()
    for _ in range(50):
        time.sleep(0.043)
        state = huc(other)
        waits.add(state["wait"])
        expect(state["in"] == "0" and state["loan_us"] == "0", f"the lock has lent: {state}")
    expect("lock" in waits, "the two do not contend")
    edges = [row for row in table("edges") if {row["from"], row["to"]} == {window.pid, other.pid}]
    expect(not edges, f"the lock has made edges: {edges}")


def job_p99_ms():
    """The submitter is real-time, so that only the worker's wait counts."""
    def submit():
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(50))
        gpu, times = os.open(GPU, os.O_WRONLY), []
        for _ in range(300):
            time.sleep(0.0137)
            began = time.monotonic()
            os.write(gpu, b"job")
            times.append(time.monotonic() - began)
        return 1e3 * sorted(times)[296]
    return float(call(submit, within=60))


def expect_a_prompt_worker():
    start(["sh", "-c", f"while {encrypted_write()}; do :; done"])
    hogs(1)
    time.sleep(2)
    ours = job_p99_ms()
    set_huc(False)
    stock = job_p99_ms()
    note(f"p99 {ours:.2f} ms, and {stock:.2f} with HuC off")
    expect(ours < max(1, stock), "the worker waits longer than on stock Linux")


@scenario(icount=True, cpus=1)
def frames_worker_does_not_wait_for_bulk_kernel_work():
    expect_a_prompt_worker()


@scenario(kernel="debian", icount=True, cpus=1)
def frames_worker_does_not_wait_for_debians_slower_tick():
    expect_a_prompt_worker()
