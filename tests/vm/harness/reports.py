# SPDX-License-Identifier: GPL-2.0
"""The report call of include/uapi/linux/huc.h."""

import ctypes
import errno
import shutil
from io import FileIO

from .lifecycle import defer
from .processes import Task

DEVICE = "/dev/huc"
SCHED_FLAG_HUC_REPORT = 1 << 63
REPORT_PIDFD = 0x1
REPORT_SERVER = 0x2
REPORT_NEVER = 0x4
INPUT_MAX = 5
OUTPUT_SCREEN = 1_000_000
OUTPUT_MAX = 1_000_000_000
LIFETIME_SECONDS = 2.5

_SYS_SCHED_SETATTR = 314
_libc = ctypes.CDLL(None, use_errno=True)


class Report(ctypes.Structure):
    """struct huc_report, and room after it for a caller that overstates its size."""

    SIZE = 48
    _fields_ = [
        ("size", ctypes.c_uint32),
        ("sched_policy", ctypes.c_uint32),
        ("sched_flags", ctypes.c_uint64),
        ("flags", ctypes.c_uint32),
        ("pidfd", ctypes.c_int32),
        ("input", ctypes.c_uint32),
        ("output", ctypes.c_uint32),
        ("area", ctypes.c_uint32),
        ("reserved0", ctypes.c_uint32),
        ("reserved1", ctypes.c_uint64),
        ("beyond", ctypes.c_uint64),
    ]


def give_the_seat(user: str) -> None:
    """Lets `user` open the device until the scenario ends, as logind does."""
    shutil.chown(DEVICE, user)
    defer(lambda: shutil.chown(DEVICE, "root"))


def reporter() -> FileIO:
    """Makes the caller a reporter, until the file is closed or the scenario ends."""
    device = FileIO(DEVICE, "r+")
    defer(device.close)
    return device


def report(task: Task | int, **fields: int) -> str:
    """Reports on `task` with these fields of Report. Returns "OK" or the errno's name."""
    if unknown := fields.keys() - {field[0] for field in Report._fields_}:
        raise TypeError(f"struct huc_report has no field {', '.join(unknown)}")
    attr = Report(**{"size": Report.SIZE, "sched_flags": SCHED_FLAG_HUC_REPORT, **fields})
    pid = task if isinstance(task, int) else task.pid
    if _libc.syscall(_SYS_SCHED_SETATTR, pid, ctypes.byref(attr), 0) == 0:
        return "OK"
    return errno.errorcode[ctypes.get_errno()]
