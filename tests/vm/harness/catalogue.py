# SPDX-License-Identifier: GPL-2.0
"""Lists every scenario on every one of its machines for xtask, as JSON."""

import importlib
import json

from .registry import DIRECTORY, SCENARIOS


def main() -> None:
    for path in sorted(DIRECTORY.glob("test_*.py")):
        importlib.import_module(path.stem)
    # In this order, servers are started as seldom as they can be.
    ordered = sorted(SCENARIOS.items(), key=lambda item: (item[1].sound, item[1].desktop or ()))
    print(json.dumps([
        {"name": name, "machine": machine, "timeout": scenario.timeout,
         "soak": scenario.soak or machine in scenario.soak_machines,
         "known_failure": scenario.known_failure,
         "desktop": scenario.desktop.needs if scenario.desktop else None,
         "compositor": scenario.desktop.compositor if scenario.desktop else None}
        for name, scenario in ordered for machine in scenario.machines]))


if __name__ == "__main__":
    main()
