# SPDX-License-Identifier: GPL-2.0
"""HuC takes only from work that is seen to be busy, and only for what is played or watched.

Each scenario compares one row of `harm` with stock Linux.
"""

import re

from harness import expect, scenario
from harness.situations import KINDS, SITUATIONS, Figure, no_worse_than_stock
from harness.x_clients import SCREEN

# One or two of each kind. The soak has the rest.
USUAL = {
    "own work: world thread of 20 ms",
    "own work: four loaders without keys",
    "unseen: server after a stall",
    "unseen: short job",
    "unseen: game beside a pipeline",
    "untouched: brush outline",
    "groups: beside six busy pixels",
    "groups: played loop of weight 1",
}


def game_keeps_its_gain(figure: Figure) -> None:
    expect(figure.value >= 75, "the game lost its share")


# Where HuC must do more than keep the law.
GAINS = {
    "unseen: game beside a pipeline": game_keeps_its_gain,
}


def add_scenario(row: str) -> None:
    def story() -> None:
        scene = no_worse_than_stock(SITUATIONS[row])
        if row in GAINS:
            GAINS[row](scene.figure)

    story.__name__ = "_".join(re.findall(r"[a-z0-9]+", row.lower()))
    scenario(icount=True, cpus=1, desktop=SCREEN, timeout=420, soak=row not in USUAL)(story)


_ROWS = [row for row in SITUATIONS if row.partition(":")[0] in KINDS]
expect(USUAL | GAINS.keys() <= set(_ROWS), "a row that is named here does not exist")
for _row in _ROWS:
    add_scenario(_row)
