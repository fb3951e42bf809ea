# SPDX-License-Identifier: GPL-2.0
"""The @scenario decorator, and the scenarios that it has seen."""

import importlib
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from .desktop import WAYLAND, WHOLE, XWAYLAND, Desktop

DIRECTORY = Path(__file__).parents[1]

# Their terminals and toolkits take long to start.
_WHOLE_IS_SLOWER = 3

type Story = Callable[[], None]


class Scenario(NamedTuple):
    story: Story
    # As in scripts/xtask/src/guest/machine.rs.
    machines: list[dict[str, object]]
    # Those of `machines` on which only the soak runs it.
    soak_machines: list[dict[str, object]]
    desktop: Desktop | None
    sound: bool
    timeout: int
    soak: bool
    known_failure: str | None


SCENARIOS: dict[str, Scenario] = {}


def scenario(*, cpus: int | tuple[int, ...] = 2, icount: bool = False, doublings: int = 0,
             threads: int = 1, nodes: int = 1, kernel: str = "guest", kernel_args: str = "",
             desktop: bool | Desktop = False, wayland: bool = False,
             whole: str = "", sound: bool = False,
             timeout: int = 90, soak: bool = False,
             soak_cpus: int | None = None, soak_xwayland: bool = False,
             known_failure: str | None = None) -> Callable[[Story], Story]:
    """Registers a function of test_FILE.py as FILE/FUNCTION, to run once for each of `cpus`.

    With `wayland` it is also FILE/FUNCTION@wayland and @xwayland, on the first of `cpus`.
    Likewise it is FILE/FUNCTION@NAME for each name in `whole`, such as "kde gnome", on one
    vCPU under icount. Without a `desktop` it is then nothing else.

    `soak_cpus` is one more number of vCPUs, for the soak alone. `soak_xwayland` leaves @xwayland
    to the soak. Both are for a check that the default run makes elsewhere.

    `known_failure` names the fault that makes it fail. The run then fails if it passes.
    """
    def machine(count: int) -> dict[str, object]:
        return {"cpus": count, "icount": icount, "doublings": doublings, "threads": threads,
                "nodes": nodes, "kernel": kernel, "kernel_args": kernel_args.split()}
    soak_machines = [machine(soak_cpus)] if soak_cpus else []
    machines = [*map(machine, (cpus,) if isinstance(cpus, int) else cpus), *soak_machines]
    wanted = desktop if isinstance(desktop, Desktop) else Desktop() if desktop else None

    def register(story: Story) -> Story:
        name = f"{story.__module__.removeprefix('test_')}/{story.__name__}"
        if name in SCENARIOS:
            raise ValueError(f"two scenarios are called {name}")
        plain = Scenario(story, machines, soak_machines, wanted, sound, timeout,
                         soak or kernel == "debian", known_failure)
        if wanted or not whole:
            SCENARIOS[name] = plain
        # One machine, so that each desktop is started once.
        alike = [machines[0] | {"cpus": 1, "icount": True}]
        for session in whole.split():
            SCENARIOS[f"{name}@{session}"] = plain._replace(
                desktop=WHOLE[session], machines=alike, timeout=timeout * _WHOLE_IS_SLOWER)
        for suffix, other in (("wayland", WAYLAND), ("xwayland", XWAYLAND)) if wayland else ():
            SCENARIOS[f"{name}@{suffix}"] = plain._replace(
                desktop=other, machines=machines[:1],
                soak=plain.soak or (soak_xwayland and other.xwayland))
        return story
    return register


def load(name: str) -> Scenario:
    importlib.import_module(f"test_{name.partition('/')[0]}")
    return SCENARIOS[name]
