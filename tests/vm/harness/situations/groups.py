# SPDX-License-Identifier: GPL-2.0
"""One user's windows, beside another user's busy loops in a control group of their own."""

import time
from collections.abc import Callable
from functools import partial

from ..placing import Group, cpus_used
from ..processes import Task, start, stressors
from ..x_clients import Client
from .cast import PLAYER_INTERVAL_MS, UNTOUCHED_SECONDS, keyboard, settle
from .law import Figure, Unit
from .stage import Scene, Situation

_CHILD_SECONDS = 1.6


def _pixel(options: str, x: int = 9, size: str = "1x1") -> str:
    return f"animate --unmanaged --geometry {size}+{x}+9 --fps 0 {options}"


def _window_that_naps() -> Task:
    return Client(_pixel("--work 40 --pause 5"), ready="frame", user="user1")


def _six_windows(side: int = 1) -> Task:
    places = (9 + number * (side + 1) for number in range(6))
    return [Client(_pixel("--work 10", x, f"{side}x{side}"), ready="frame", user="user1")
            for x in places][0]


def _chain_of_children(size: str = "1x1") -> Task:
    """Each starts when the one before is half way through."""
    child = _pixel(f"--work 10 --seconds {_CHILD_SECONDS}", size=size)
    return start(["sh", "-c", f"while :; do {child} & sleep {_CHILD_SECONDS / 2}; done"], "user1")


def _busy_group(name: str, weight: int) -> tuple[Group, list[Task]]:
    group, loops = Group(name), stressors(2, "user2")
    group["cpu.weight"] = weight
    return group, loops


def _share(tasks: list[Task], seconds: float) -> float:
    settle()
    return 100 * cpus_used(seconds, them=tasks)["them"]


def other_user(seconds: float, windows: Callable[[], Task], weight: int = 100) -> Scene:
    """There is no input at all. The figure is what the other user gets."""
    group, loops = _busy_group("other", weight)
    time.sleep(UNTOUCHED_SECONDS)
    rival = windows()
    group.add(loops)
    return Scene(Figure(_share(loops, seconds), Unit.CPU), loops[0], rival)


def weight_one_level_down(seconds: float) -> Scene:
    """The two groups are siblings under a third, as users' slices are under systemd."""
    Group("users")
    group, loops = _busy_group("users/other", 10000)
    time.sleep(UNTOUCHED_SECONDS)
    window = _window_that_naps()
    Group("users/seated").add([window])
    group.add(loops)
    return Scene(Figure(_share(loops, seconds), Unit.CPU), loops[0], window)


def played_loop_of_weight_1(seconds: float) -> Scene:
    """The figure is what it takes, beside a busy group of the usual weight."""
    keyboard(interval_ms=PLAYER_INTERVAL_MS)
    played, least = Client("key-burner 200x200+40+60", user="user1"), Group("least")
    least["cpu.weight"] = 1
    least.add([played])
    group, loops = _busy_group("other", 100)
    group.add(loops)
    return Scene(Figure(_share([played], seconds), Unit.CPU_TAKEN), loops[0], played)


ROWS: dict[str, Situation] = {
    "beside a pixel that naps": partial(other_user, windows=_window_that_naps),
    "weight 10000 beside that pixel": partial(other_user, windows=_window_that_naps, weight=10000),
    "weight 10000 one level down": weight_one_level_down,
    "beside six busy pixels": partial(other_user, windows=_six_windows),
    "beside six watched windows": partial(other_user, windows=partial(_six_windows, side=100)),
    "beside a chain of pixels": partial(other_user, windows=_chain_of_children),
    "beside a chain of watched windows":
        partial(other_user, windows=partial(_chain_of_children, "100x100")),
    "played loop of weight 1": played_loop_of_weight_1,
}
