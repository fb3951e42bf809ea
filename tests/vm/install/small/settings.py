# SPDX-License-Identifier: GPL-2.0
"""An upgrade leaves HuC off for those who have switched it off, and for nobody else."""

import re
from pathlib import Path

from harness import expect, run

from .. import SLOW
from . import apt_install, make_package

OWN = Path("/etc/sysctl.d/50-huc.conf")


def is_on_after_upgrade() -> bool:
    """The last of the lines that systemd reads decides."""
    old = make_package("huc-tools", "0.1", {"usr/lib/sysctl.d/50-huc.conf": "-kernel.huc = 1\n"})
    run(f"dpkg --install {old}", within=SLOW)
    apt_install("huc-tools")
    lines = run("/usr/lib/systemd/systemd-sysctl --cat-config")
    return re.findall(r"^-?kernel\.huc *= *(\d)", lines, re.MULTILINE)[-1:] == ["1"]


def masked_on_purpose() -> None:
    OWN.write_text("kernel.huc_other_share = 20\n")
    expect(is_on_after_upgrade(), "a tunable keeps HuC off")
    OWN.write_text("kernel.huc=0\n")
    expect(not is_on_after_upgrade(), "the upgrade has overruled kernel.huc=0")
    OWN.unlink()
    OWN.symlink_to("/dev/null")
    expect(not is_on_after_upgrade(), "the upgrade has switched HuC on against the user's will")
