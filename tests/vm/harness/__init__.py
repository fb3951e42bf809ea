# SPDX-License-Identifier: GPL-2.0
"""What scenarios are written with. See Documentation/testing.rst.

The harness runs as SCHED_FIFO, so that load cannot starve it. It never blocks on a process
that it started, but polls: a wake-up between the two would be an edge in HuC's graph, and
could carry a rating from a film to a stressor.
"""

from .desktop import Desktop, display_server, start_desktop, stop_desktop
from .expect import Failure, expect, wait_until
from .hardware import click, move_pointer, press, screenshot, type_text
from .host import note
from .lifecycle import defer
from .player import Film, film
from .processes import (CpuMeter, Process, Task, all_tasks, call, fill_idle_time, run, start,
                        stressors)
from .ratings import expect_class, expect_stays, huc, huc_class
from .registry import scenario
from .reports import Report, report, reporter
from .sysctls import set_huc, sysctl
from .windows import Window, open_terminal

__all__ = [
    "CpuMeter", "Desktop", "Failure", "Film", "Process", "Report", "Task", "Window",
    "all_tasks", "call", "click", "defer", "display_server", "expect", "expect_class",
    "expect_stays", "fill_idle_time", "film", "huc", "huc_class", "move_pointer", "note",
    "open_terminal", "press", "report", "reporter", "run", "scenario", "screenshot", "set_huc",
    "start", "start_desktop", "stop_desktop", "stressors", "sysctl", "type_text", "wait_until",
]
