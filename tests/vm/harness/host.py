# SPDX-License-Identifier: GPL-2.0
"""The channel to xtask, whose end is scripts/xtask/src/guest/protocol.rs."""

import functools
import glob
import json
import os
import time
from io import BufferedReader
from pathlib import Path
from typing import Any

from .expect import expect, wait_until

_PORTS = "/dev/vport*p1"


@functools.cache
def _port() -> BufferedReader:
    (path,) = glob.glob(_PORTS)
    return open(os.open(path, os.O_RDWR), "rb")


def reconnect() -> None:
    """After a suspend, the port's driver does not learn that the host is still there."""
    _port().close()
    _port.cache_clear()
    driver = Path("/sys/bus/virtio/drivers/virtio_console")
    (device,) = driver.glob("virtio[0-9]*")
    for action in ("unbind", "bind"):
        (driver / action).write_text(device.name)
    wait_until(lambda: glob.glob(_PORTS), "the port to come back")
    time.sleep(0.5)


def send(kind: str, **fields: object) -> None:
    data = json.dumps({"type": kind, **fields}).encode() + b"\n"
    while data:
        data = data[os.write(_port().fileno(), data):]


def receive() -> dict[str, Any]:
    message: dict[str, Any] = json.loads(_port().readline())
    return message


def request(kind: str, **fields: object) -> None:
    """Has the host do something, and waits until it has."""
    send(kind, **fields)
    # A time-out can leave an earlier reply unread; receive_job() skips it.
    error = receive()["error"]
    expect(error is None, f"the host could not do '{kind}': {error}")


def receive_job() -> dict[str, Any]:
    while "type" not in (message := receive()):
        pass
    return message


def output(fd: int, data: bytes) -> None:
    send("output", fd=fd, data=data.decode("latin-1"))


def note(text: str) -> None:
    """Prints a line on the host, under the scenario's result."""
    output(1, text.encode() + b"\n")


def allow_kernel_error(start: str) -> None:
    """Until the scenario ends, a kernel error that begins with `start` does not fail it."""
    with open("/dev/kmsg", "w") as log:
        log.write(f"<2>huc-agent: expect {start}\n")
