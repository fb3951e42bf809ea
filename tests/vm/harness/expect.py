# SPDX-License-Identifier: GPL-2.0
"""Checks and waits."""

import time
from collections.abc import Callable

POLL_SECONDS = 0.05


class Failure(Exception):
    """The guest did not behave as the scenario says."""


class Overdue(Failure):
    """A wait has reached its limit. The agent adds what each thread is waiting for."""


def expect(condition: object, complaint: str) -> None:
    if not condition:
        raise Failure(complaint)


def wait_until[T](probe: Callable[[], T | None], what: str, within: float = 30) -> T:
    """Polls until `probe` returns something true, and returns that."""
    deadline = time.monotonic() + within
    while not (result := probe()):
        if time.monotonic() >= deadline:
            raise Overdue(f"waited {within:g} s for {what}")
        time.sleep(POLL_SECONDS)
    return result
