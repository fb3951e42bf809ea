# SPDX-License-Identifier: GPL-2.0
"""The kernel's tracepoints."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .expect import expect

_INSTANCE = Path("/sys/kernel/tracing/instances/harness")


class Recording:
    """Filled in when the recording ends."""

    text = ""
    seconds = 0.0


@contextmanager
def trace(*events: str) -> Iterator[Recording]:
    """Records events such as "sched/sched_switch" on all CPUs."""
    recording = Recording()
    _INSTANCE.mkdir()
    try:
        (_INSTANCE / "buffer_size_kb").write_text("8192")
        for event in events:
            (_INSTANCE / "events" / event / "enable").write_text("1")
        started = time.monotonic()
        yield recording
        (_INSTANCE / "tracing_on").write_text("0")
        recording.seconds = time.monotonic() - started
        recording.text = (_INSTANCE / "trace").read_text(errors="replace")
        kept, written = recording.text.partition("entries-written: ")[2].split()[0].split("/")
        expect(kept == written, f"only {kept} of {written} events fitted the buffer")
    finally:
        _INSTANCE.rmdir()
