# SPDX-License-Identifier: GPL-2.0
"""A real compile: the workloads' own C sources."""

SOURCES = "/usr/local/src/tools/workloads"


def make(arguments: str = "") -> str:
    """The shell command that compiles them all, every time."""
    return f"make -B -C {SOURCES} O=/tmp/compiled {arguments}"
