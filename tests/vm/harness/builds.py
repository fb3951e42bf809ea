# SPDX-License-Identifier: GPL-2.0
"""A real compile: the workloads' own C sources."""

from .lifecycle import SCENARIO, Cgroup
from .processes import Process, background_jobs

SOURCES = "/usr/local/src/tools/workloads"
COMPILERS = 16


def make(arguments: str = "") -> str:
    """The shell command that compiles them all, every time."""
    return f"make -B -C {SOURCES} O=/tmp/compiled {arguments}"


def endless_build(cgroup: Cgroup = SCENARIO) -> Process:
    """Returns once most of its compilers have started."""
    shell = background_jobs(f"while {make(f'-s -j{COMPILERS}')}; do :; done", 1, cgroup)
    builder = shell.find("make")
    shell.wait_for(lambda: len(builder.children()) > 8, "the compilers", within=120)
    return shell
