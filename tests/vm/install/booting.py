# SPDX-License-Identifier: GPL-2.0
"""Which kernel has booted, and which will."""

import json
import re
import tempfile
from pathlib import Path
from typing import Any

from harness import expect, run

from . import SLOW, put


def pretend_to_run(release: str) -> None:
    """A copy of a kernel has the original's name for itself."""
    name = Path(tempfile.mkdtemp(), "osrelease")
    put(name, f"{release}\n")
    run(f"mount --bind {name} /proc/sys/kernel/osrelease")


def expect_booted(release: str) -> None:
    line = Path("/proc/cmdline").read_text()
    expect(re.findall(r"(?:vmlinuz|initrd\.img)-(\S+)", line) == [release], f"booted {line}")
    pretend_to_run(release)


def state() -> dict[str, Any]:
    found: dict[str, Any] = json.loads(run("hucctl boot --json", within=SLOW))
    return found


def expect_first_in_grub(release: str) -> None:
    first = re.findall(r"/vmlinuz-(\S+)", Path("/boot/grub/grub.cfg").read_text())[0]
    expect(first == release, f"GRUB's first entry has {first}, not {release}")
