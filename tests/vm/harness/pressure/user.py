# SPDX-License-Identifier: GPL-2.0
"""Processes that use a disk as a program does when it starts or saves, on the harness's word."""

import mmap
import os
import random
import signal
import struct
import time
from pathlib import Path

from ..lifecycle import SCENARIO
from ..processes import Process

_BLOCK = 4096


class _Worker(Process):
    """It has a session of its own. Its orders are in shared memory: a pipe would lend ratings."""

    # The operations that are asked for, those done so far, and when the last ended.
    _STATE = struct.Struct("qqd")

    def __init__(self) -> None:
        self._shared = mmap.mmap(-1, self._STATE.size)
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGUSR1])
        super().__init__(self._serve, None, SCENARIO)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGUSR1])

    def _operate(self) -> None:
        raise NotImplementedError

    def _serve(self) -> None:
        os.setsid()
        while signal.sigwait([signal.SIGUSR1]):
            wanted, done, _ = self._STATE.unpack(self._shared)
            for count in range(done + 1, wanted + 1):
                self._operate()
                self._STATE.pack_into(self._shared, 0, wanted, count, time.monotonic())

    def done(self) -> int:
        return int(self._STATE.unpack(self._shared)[1])

    def begin(self, count: int) -> None:
        self._STATE.pack_into(self._shared, 0, self.done() + count, self.done(), 0)
        self.kill(signal.SIGUSR1)

    def time(self, count: int) -> float:
        """The milliseconds that so many operations take, one after another."""
        wanted, began = self.done() + count, time.monotonic()
        self.begin(count)
        self.wait_for(lambda: self.done() == wanted, f"{count} operations", within=60)
        return 1e3 * float(self._STATE.unpack(self._shared)[2] - began)


class Reader(_Worker):
    """Reads blocks from anywhere in the first 32 MiB of a device, past the cache."""

    MIB = _BLOCK / (1 << 20)

    def __init__(self, device: str) -> None:
        self._device, self._buffer = device, mmap.mmap(-1, _BLOCK)
        self._file: int | None = None
        super().__init__()

    def _operate(self) -> None:
        self._file = self._file or os.open(self._device, os.O_RDONLY | os.O_DIRECT)
        os.preadv(self._file, [self._buffer], random.randrange(8192) * _BLOCK)


class Saver(_Worker):
    def __init__(self, path: Path) -> None:
        self._path = path
        super().__init__()

    def _operate(self) -> None:
        with open(self._path, "wb", buffering=0) as file:
            file.write(bytes(4 * _BLOCK))
            os.fsync(file.fileno())
