# SPDX-License-Identifier: GPL-2.0
"""Input devices that QEMU lacks, made through uhid and uinput."""

import fcntl
import itertools
import os
import resource
import struct
import time
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from .expect import wait_until
from .lifecycle import SCENARIO, defer
from .processes import Process, run

EV_KEY, EV_ABS = 1, 3
ABS_X, ABS_Y, ABS_PRESSURE = 0, 1, 0x18
BTN_SOUTH, BTN_TOOL_PEN, BTN_TOUCH = 0x130, 0x140, 0x14A
PROP_DIRECT, PROP_ACCELEROMETER = 1, 6
AXIS_MAX = 1023

_UI_DEV_CREATE, _UI_DEV_SETUP, _UI_ABS_SETUP = 0x5501, 0x405C5503, 0x401C5504
_UI_SET_EVBIT, _UI_SET_KEYBIT, _UI_SET_PROPBIT = 0x40045564, 0x40045565, 0x4004556E
_UHID_CREATE2, _UHID_INPUT2 = 11, 12
_BUS_USB = 3
_REPORTS_A_SECOND = 10
_serials = itertools.count()

# A game pad whose report is a byte of buttons, and a byte for each axis of one stick.
_PAD_DESCRIPTOR = bytes.fromhex("05010905a101 05091901290815002501750195088102"
                                "050109300931150026ff00750895028102 c0")


def _in_sysfs(name: str) -> Path:
    def search() -> Path | None:
        names = Path("/sys/class/input").glob("input*/name")
        return next((path.parent for path in names if path.read_text().strip() == name), None)
    found = wait_until(search, f"the device {name}")
    run("udevadm settle")
    return found


def _repeat(action: Callable[[int], object]) -> Process:
    """Like a driver, it does not wait for a CPU."""
    def loop() -> None:
        for step in itertools.count():
            action(step)
            time.sleep(1 / _REPORTS_A_SECOND)
    driver = Process(loop, None, SCENARIO)
    os.sched_setscheduler(driver.pid, os.SCHED_FIFO, os.sched_param(50))
    return driver


def _open_for_children(path: str) -> int:
    """A child of the harness keeps only descriptors from 1024 on."""
    resource.setrlimit(resource.RLIMIT_NOFILE, (4096, 4096))
    with open(path, "r+b", buffering=0) as file:
        fd: int = fcntl.fcntl(file, fcntl.F_DUPFD_CLOEXEC, 1024)
    defer(lambda: os.close(fd))
    return fd


class Pad:
    """A USB game pad, with a node for each of `evdev`, `joydev` and `hidraw`."""

    def __init__(self) -> None:
        self._fd, name = _open_for_children("/dev/uhid"), f"pad {next(_serials)}"
        os.write(self._fd, struct.pack("<I128s128xHHIIII", _UHID_CREATE2, name.encode(),
                                       len(_PAD_DESCRIPTOR), _BUS_USB, 0x1209, 1, 1, 0)
                 + _PAD_DESCRIPTOR)
        device = _in_sysfs(name)
        self.evdev, self.joydev, self.hidraw = (
            f"/dev/{directory}{next(device.glob(pattern)).name}" for directory, pattern in
            (("input/", "event*"), ("input/", "js*"), ("", "device/hidraw/*")))
        self._report(0, 128)

    def _report(self, buttons: int, x: int) -> None:
        os.write(self._fd, struct.pack("<IH3B", _UHID_INPUT2, 3, buttons, x, 128))

    def play(self) -> Process:
        return _repeat(lambda step: self._report(step % 2, 128))

    def steer(self) -> Process:
        return _repeat(lambda step: self._report(0, 64 + 128 * (step % 2)))

    def drift(self) -> Process:
        """Nobody holds it, and its stick wanders by a twentieth of the range."""
        return _repeat(lambda step: self._report(0, 122 + step * 7 % 13))


class Virtual:
    """A device with keys and with axes from 0 to AXIS_MAX."""

    def __init__(self, kind: int, keys: Iterable[int], axes: Iterable[int]) -> None:
        self._fd, name = _open_for_children("/dev/uinput"), f"virtual {next(_serials)}"
        for request, values in ((_UI_SET_EVBIT, (EV_KEY, EV_ABS)), (_UI_SET_KEYBIT, keys),
                                (_UI_SET_PROPBIT, (kind,))):
            for value in values:
                fcntl.ioctl(self._fd, request, value)
        for axis in axes:
            fcntl.ioctl(self._fd, _UI_ABS_SETUP,
                        struct.pack("H6i", axis, 0, 0, AXIS_MAX, 0, 0, 4))
        fcntl.ioctl(self._fd, _UI_DEV_SETUP, struct.pack("H6x80sI", _BUS_USB, name.encode(), 0))
        fcntl.ioctl(self._fd, _UI_DEV_CREATE)
        self.evdev = f"/dev/input/{next(_in_sysfs(name).glob('event*')).name}"

    def send(self, axes: Mapping[int, int], keys: Mapping[int, int]) -> None:
        events = [*((EV_ABS, *axis) for axis in axes.items()),
                  *((EV_KEY, *key) for key in keys.items()), (0, 0, 0)]
        os.write(self._fd, b"".join(struct.pack("16xHHi", *event) for event in events))


def shaken_motion_sensor() -> Virtual:
    sensor = Virtual(PROP_ACCELEROMETER, [BTN_SOUTH], [ABS_X, ABS_Y])
    _repeat(lambda step: sensor.send({ABS_X: AXIS_MAX * (step % 2)}, {}))
    return sensor
