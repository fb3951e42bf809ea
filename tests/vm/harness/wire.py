# SPDX-License-Identifier: GPL-2.0
"""A Wayland client that writes its own messages, for what no real program would send."""

import itertools
import os
import socket
import struct

_DISPLAY, _REGISTRY = 1, 2


def text(value: str) -> bytes:
    data = value.encode() + b"\0"
    return struct.pack("I", len(data)) + data + bytes(-len(data) % 4)


class Wire:
    def __init__(self) -> None:
        self._socket = socket.socket(socket.AF_UNIX)
        self._socket.connect(os.environ["WAYLAND_DISPLAY"])
        self._ids = itertools.count(_REGISTRY + 1)
        self._globals: dict[str, int] = {}
        self.send(_DISPLAY, 1, _REGISTRY)
        self.sync()

    def send(self, target: int, opcode: int, *arguments: int | bytes) -> None:
        body = b"".join(it if isinstance(it, bytes) else struct.pack("i", it) for it in arguments)
        self._socket.sendall(struct.pack("IHH", target, opcode, 8 + len(body)) + body)

    def create(self, target: int, opcode: int, *arguments: int | bytes) -> int:
        """Sends a request whose last argument is a new object, and returns that."""
        self.send(target, opcode, *arguments, new := next(self._ids))
        return new

    def bind(self, interface: str, version: int) -> int:
        return self.create(_REGISTRY, 0, self._globals[interface], text(interface), version)

    def sync(self) -> None:
        """Waits until the compositor has dealt with all that was sent."""
        done, sender = self.create(_DISPLAY, 0), 0
        while sender != done:
            sender, opcode, size = struct.unpack("IHH", self._socket.recv(8, socket.MSG_WAITALL))
            body = self._socket.recv(size - 8, socket.MSG_WAITALL) if size > 8 else b""
            if (sender, opcode) == (_REGISTRY, 0):
                interface = body[8:].partition(b"\0")[0].decode()
                self._globals[interface] = struct.unpack_from("I", body)[0]
