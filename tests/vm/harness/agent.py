# SPDX-License-Identifier: GPL-2.0
"""Started by the guest's init: takes jobs from the host, one at a time."""

import importlib
import os
import signal
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from . import baseline, host, registry, sysctls
from .desktop import check_desktop, start_desktop, stop_desktop
from .diagnosis import what_threads_wait_for
from .expect import Failure, Overdue
from .lifecycle import fresh_start
from .processes import reap_children
from .sound import start_sound, stop_sound

# Above the real-time tasks that scenarios start, and below the kernel's own.
PRIORITY = 90


class Timeout(BaseException):
    """Not an Exception, so that no scenario catches it by accident."""


@contextmanager
def _controlled_conditions(huc_off: bool = False) -> Iterator[None]:
    try:
        with fresh_start():
            try:
                sysctls.held_off = huc_off
                sysctls.set_huc(True)
                # With autogroups a result would depend on which programs call setsid().
                sysctls.sysctl("kernel.sched_autogroup_enabled", 0)
                yield
            finally:
                signal.alarm(0)
    finally:
        check_desktop()
        reap_children()


@contextmanager
def _explained_waits() -> Iterator[None]:
    try:
        yield
    except Overdue as failure:
        signal.alarm(0)
        failure.args = (f"{failure}\n{what_threads_wait_for()}",)
        raise


def _prepare(scenario: registry.Scenario) -> None:
    desktop = scenario.desktop
    if desktop:
        start_desktop(desktop)
    else:
        stop_desktop()
    if scenario.sound:
        start_sound()
    else:
        stop_sound()
    # A server that has been stopped would still be listed.
    reap_children()
    is_whole = bool(desktop and desktop.session)
    if not (scenario.sound or is_whole or desktop and desktop.is_wayland):
        os.environ.pop("XDG_RUNTIME_DIR", None)
    baseline.await_calm(bool(scenario.machines[0]["icount"]), is_whole)
    baseline.restore_afterwards(is_whole)


def _run_scenario(name: str, huc_off: bool) -> None:
    scenario = registry.load(name)

    def time_out(*_: object) -> None:
        raise Timeout(f"the scenario took more than {scenario.timeout} s\n"
                      + what_threads_wait_for())

    try:
        with _controlled_conditions(huc_off), _explained_waits():
            _prepare(scenario)
            signal.signal(signal.SIGALRM, time_out)
            signal.alarm(scenario.timeout)
            scenario.story()
    except (Exception, Timeout):
        # It may have stopped halfway, with the screen blanked or a stream muted.
        stop_desktop()
        stop_sound()
        raise


def _run(job: dict[str, Any]) -> int:
    match job.pop("type"):
        case "command":
            # Imported here, since every import costs each boot of a slow guest.
            from .command import run_command
            return run_command(**job)
        case "scenario":
            _run_scenario(**job)
        case "bench":
            importlib.import_module("bench").main(**job)
        case "install":
            with fresh_start():
                getattr(importlib.import_module(f"install.{job['system']}"), job["step"])()
        case "demo":
            with _controlled_conditions():
                importlib.import_module("demo").main(**job)
        case other:
            raise ValueError(f"unknown job {other}")
    return 0


def _describe(error: BaseException) -> str:
    """For a failed expectation, the scenario's own lines; for anything else, the whole trace."""
    if not isinstance(error, (Failure, Timeout)):
        return "".join(traceback.format_exception(error))
    frames = traceback.extract_tb(error.__traceback__)
    lines = [f"{Path(frame.filename).name}:{frame.lineno}: {frame.line}"
             for frame in frames if Path(frame.filename).parent == registry.DIRECTORY]
    return "\n".join([*lines, str(error)])


def _finish(status: int, error: str | None) -> None:
    # The host reads the console up to this mark, and so knows which job a warning belongs to.
    Path("/dev/kmsg").write_text("<2>huc-agent: done\n")
    host.send("done", status=status, error=error)


def main() -> None:
    os.sched_setscheduler(0, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(PRIORITY))
    del os.environ["PYTHONPATH"]
    _finish(0, None)
    while True:
        job = host.receive_job()
        try:
            _finish(_run(job), None)
        except (Exception, Timeout) as error:
            # Only a failed expectation can be a scenario's known failure.
            _finish(1 if isinstance(error, Failure) else 2, _describe(error))


if __name__ == "__main__":
    main()
