# SPDX-License-Identifier: GPL-2.0
"""The X server rates the process at the other end of the socket, and no other."""

import ctypes
import os
import re
import signal

from harness import Task, call, expect, expect_class, expect_stays, scenario, stressors
from harness.x_clients import Client, animation

SYS_CLONE3 = 435


def start_sleeper_as(pid: int) -> int:
    wanted = ctypes.c_int(pid)
    # struct clone_args as far as set_tid_size, with exit_signal and set_tid.
    args = (ctypes.c_uint64 * 10)(0, 0, 0, 0, signal.SIGCHLD, 0, 0, 0, ctypes.addressof(wanted), 1)
    child: int = ctypes.PyDLL(None).syscall(SYS_CLONE3, args, ctypes.sizeof(args))
    if child == 0:
        os.execvp("sleep", ["sleep", "infinity"])
    return child


def sandboxed(options: str) -> Task:
    sandbox = Client(f"unshare --pid --fork animate --fps 10 {options}", ready="frame")
    client = sandbox.find("animate")
    expect(re.search(r"^NSpid:.*\t1$", client.read("status"), re.M), "it should be PID 1 inside")
    return client


@scenario(icount=True, cpus=1, soak_cpus=2, desktop=True)
def same_pid_in_two_namespaces() -> None:
    drawing = sandboxed("--geometry 64x64+50+50")
    idle = sandboxed("--geometry 64x64+250+50 --draw pixmap")
    load = stressors(4)
    expect_class(idle, "OTHER", within=10)
    expect_stays([idle, Task(1), *load], "OTHER", seconds=1)
    expect_class(drawing, "HUCOUT")


@scenario(icount=True, cpus=1, soak_cpus=2, desktop=True)
def recycled_pid_inherits_nothing() -> None:
    """The connection outlives its process, in a child that goes on drawing."""
    stressors(4)
    client = animation(50, 50, "--orphan-after 20")
    expect_class(client, "HUCOUT", within=2)
    client.process.wait()
    heir = Task(int(call(lambda: start_sleeper_as(client.pid))))
    expect(heir.pid == client.pid, "the PID was not reused")
    frames = client.count("frame")
    expect_stays(heir, "OTHER", seconds=3)
    expect(client.count("frame") > frames, "the connection should still be drawing")
