# SPDX-License-Identifier: GPL-2.0
"""The guest's side of `cargo xtask vm`."""

import fcntl
import os
import select
import subprocess
import termios

from . import host
from .desktop import WAYLAND, WHOLE, Desktop, start_desktop
from .processes import run
from .sound import start_sound


def run_command(argv: list[str], desktop: str | None, sound: bool, share: bool, term: str,
                size: tuple[int, int]) -> int:
    """Returns the exit status as a shell would give it."""
    os.environ["TERM"] = term
    if share:
        run("mount -t 9p -o trans=virtio,msize=512000,cache=mmap share /share")
    if desktop:
        start_desktop({"x11": Desktop(glx=True), "wayland": WAYLAND, **WHOLE}[desktop])
    if sound:
        start_sound()
    os.chdir("/share" if share else "/root")
    try:
        status = _relay(argv) if argv else _shell(size)
    except (FileNotFoundError, PermissionError) as error:
        host.output(2, f"{error.filename}: {error.strerror}\n".encode())
        return 127 if isinstance(error, FileNotFoundError) else 126
    if share:
        os.sync()
    return status if status >= 0 else 128 - status


def _shell(size: tuple[int, int]) -> int:
    terminal = os.open("/dev/hvc0", os.O_RDWR | os.O_NOCTTY)
    termios.tcsetwinsize(terminal, size)
    return subprocess.call(["setsid", "--ctty", "--wait", "bash"],
                           stdin=terminal, stdout=terminal, stderr=terminal)


def _relay(argv: list[str]) -> int:
    """Forwards output until the command exits, even if its children keep the pipes open."""
    (out, out_end), (err, err_end) = os.pipe(), os.pipe()
    pipes = {out: 1, err: 2}
    child = subprocess.Popen(argv, stdin=subprocess.DEVNULL, stdout=out_end, stderr=err_end)
    exited = os.pidfd_open(child.pid)
    while True:
        ready = select.select([*pipes, exited], [], [])[0]
        for pipe in pipes.keys() & ready:
            host.output(pipes[pipe], os.read(pipe, fcntl.fcntl(pipe, fcntl.F_GETPIPE_SZ)))
        if exited in ready:
            return child.wait()
