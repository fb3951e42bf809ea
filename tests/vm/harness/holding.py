# SPDX-License-Identifier: GPL-2.0
"""Keys and buttons of the emulated hardware that stay down for a while."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

from .hardware import _send


@contextmanager
def _holding(kind: str, **control: object) -> Iterator[None]:
    _send(kind, {"down": True, **control})
    try:
        yield
    finally:
        _send(kind, {"down": False, **control})


def holding_key(key: str) -> AbstractContextManager[None]:
    return _holding("key", key={"type": "qcode", "data": key})


def holding_button(button: str = "left") -> AbstractContextManager[None]:
    return _holding("btn", button=button)
