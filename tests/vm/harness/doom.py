# SPDX-License-Identifier: GPL-2.0
"""Chocolate Doom, which draws and takes its input through SDL."""

import time

from .processes import Process, start
from .windows import Window

CONFIG = "/usr/local/etc/doom.cfg"


def doom(options: str = f"-extraconfig {CONFIG}") -> Process:
    """Under icount it cannot reach its 35 frames a second at this size, and so has no rest."""
    game = start("env SDL_FRAMEBUFFER_ACCELERATION=0 /usr/games/chocolate-doom -geometry 640x400"
                 f" -iwad /usr/share/games/doom/freedoom1.wad {options}"
                 " -window -nosound -nomouse -nogui -nomonsters -warp 1 1")
    Window(game).focus()
    # The first level loads and fades in.
    time.sleep(3)
    return game
