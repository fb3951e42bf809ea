# SPDX-License-Identifier: GPL-2.0
"""Each situation with HuC and on stock Linux, in one boot."""

from harness import start_desktop
from harness.situations import SITUATIONS, measure
from harness.x_clients import SCREEN

from .trial import reading


def compare(name: str, seconds: int) -> None:
    for prefix, huc in (("stock_", False), ("", True)):
        # A situation may have replaced the window manager.
        start_desktop(SCREEN)
        figure = measure(SITUATIONS[name], seconds, huc)
        reading(name, **{prefix + figure.unit: figure.value})
