# SPDX-License-Identifier: GPL-2.0
"""Files that a user of release 0.2.0 has, each under its path from the root.

Every later release must read them, so they never change. A new format gets new files beside them.
"""

import shutil
from pathlib import Path

from harness import expect, sysctl

# What the user has written: every tunable, an option of the X server, and a unit's drop-in.
SETTINGS = Path(__file__).with_name("settings")
SYSCTLS = SETTINGS / "etc/sysctl.d/50-huc.conf"
# What `hucctl boot` has written. It passes the key's files on unread, so those hold no real key.
BOOT = Path(__file__).with_name("boot")


def files(tree: Path) -> dict[Path, Path]:
    """Maps the place of each of the tree's files on a user's system to the file."""
    return {"/" / path.relative_to(tree): path for path in tree.rglob("*") if path.is_file()}


def put_in_place(tree: Path) -> None:
    for place, path in files(tree).items():
        place.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, place)


def tunables() -> dict[str, str]:
    return dict(line.split(" = ") for line in SYSCTLS.read_text().splitlines())


def expect_tunables_in_force() -> None:
    for name, value in tunables().items():
        expect((found := sysctl(name)) == value, f"{name} is {found}, not {value}")
