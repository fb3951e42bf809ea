# SPDX-License-Identifier: GPL-2.0
"""Kernel settings, restored after each scenario."""

from pathlib import Path

from .expect import expect
from .lifecycle import defer

# Set by `cargo xtask test --huc-off`.
held_off = False


def sysctl(name: str, value: int | str | None = None) -> str:
    """Sets `name` if a value is given, and returns what it then reads."""
    path = Path("/proc/sys", name.replace(".", "/"))
    expect(path.exists(), f"this kernel has no sysctl {name}")
    if value is not None:
        before = path.read_text()
        path.write_text("0" if held_off and name == "kernel.huc" else str(value))
        defer(lambda: path.write_text(before))
    return path.read_text().strip()


def set_huc(on: bool) -> None:
    sysctl("kernel.huc", int(on))
