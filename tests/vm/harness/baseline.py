# SPDX-License-Identifier: GPL-2.0
"""Gives each scenario the guest as the first of its boot found it.

A scenario defers the undoing of what it changes on purpose. This undoes what its programs leave.
"""

import functools
import os
import shutil
import time
from contextlib import suppress
from pathlib import Path

from . import hardware
from .expect import wait_until
from .lifecycle import DESKTOP, SOUND, defer
from .placing import drop_controllers
from .processes import Task, fill_idle_time
from .ratings import huc

_WRITABLE = ("/tmp", "/root", "/home")
# For this long after any input, a display server rates each new client as starting.
_STARTING_SECONDS = 5

_last_input = float("-inf")


def _is_any_survivor_rated(*ratings: str) -> bool:
    """Of the processes that outlive a scenario."""
    for pid in (os.getpid(), *DESKTOP.pids(), *SOUND.pids()):
        with suppress(FileNotFoundError, ProcessLookupError):
            state = huc(Task(pid))
            if any(state[rating] != "0" for rating in ratings):
                return True
    return False


def _has_udev_workers() -> bool:
    """They exit three seconds after their last event, which takes CPU time from a measurement."""
    return bool(_udev().children())


@functools.cache
def _udev() -> Task:
    return Task(1).find("systemd-udevd")


def await_calm(icount: bool, whole_desktop: bool) -> None:
    """Waits out what the boot and earlier scenarios set going. A whole desktop draws by itself."""
    def is_calm() -> bool:
        return (time.monotonic() > max(_last_input, hardware.last_used) + _STARTING_SECONDS
                and not _has_udev_workers()
                and not _is_any_survivor_rated("in", *(() if whole_desktop else ("out",))))
    if is_calm():
        return
    # An idle guest would wait by the host's clock.
    filler = fill_idle_time() if icount else None
    wait_until(is_calm, "the last scenario's ratings and udev's workers to end")
    if filler:
        filler.kill()
        filler.wait()


def _files() -> set[str]:
    return {os.path.join(directory, name) for top in _WRITABLE
            for directory, directories, files in os.walk(top) for name in directories + files}


def _remove(paths: set[str]) -> None:
    for path in paths:
        with suppress(FileNotFoundError):
            if os.path.isdir(path) and not os.path.islink(path):
                shutil.rmtree(path)
            else:
                os.unlink(path)


def _restore_environment(variables: dict[str, str]) -> None:
    if os.environ != variables:
        os.environ.clear()
        os.environ.update(variables)


def _bring_cpus_online() -> None:
    if os.sysconf("SC_NPROCESSORS_ONLN") < os.sysconf("SC_NPROCESSORS_CONF"):
        for switch in Path("/sys/devices/system/cpu").glob("cpu*/online"):
            switch.write_text("1")


def _note_input() -> None:
    """A scenario's own devices make input too, which shows in the display server's rating."""
    global _last_input
    if _is_any_survivor_rated("in"):
        _last_input = time.monotonic()


def restore_afterwards(whole_desktop: bool) -> None:
    """The services of a whole desktop go on using the files that they make, so those stay."""
    variables = dict(os.environ)
    defer(lambda: _restore_environment(variables))
    if not whole_desktop:
        files = _files()
        defer(lambda: _remove(_files() - files))
    for action in (drop_controllers, _bring_cpus_online, hardware.centre_pointer, _note_input):
        defer(action)
