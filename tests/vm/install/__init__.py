# SPDX-License-Identifier: GPL-2.0
"""The guest's side of `cargo xtask test --install`: each step has a boot of its own."""

import os
from pathlib import Path

from harness import expect, note, run

PACKAGES = Path("/usr/local/share/huc/packages")
SLOW = 900


def list_usage() -> None:
    """As the manual says to, for --trim=FILE."""
    note(Path("/proc/modules").read_text())
    note(run("find /sys/devices -name modalias -exec cat {} +", within=SLOW))


def expect_kernel(ours: bool) -> None:
    expect(os.uname().release.endswith("-huc") == ours, f"GRUB booted {os.uname().release}")
