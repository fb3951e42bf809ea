# SPDX-License-Identifier: GPL-2.0
"""An editor in a terminal: the paper's Figure 5."""

import time
from pathlib import Path

from harness import (defer, expect, expect_class, expect_stays, huc_class, note, open_terminal,
                     press, scenario, stressors, type_text, wait_until)


@scenario(icount=True, cpus=(1, 2), desktop=True, wayland=True, whole="kde gnome xfce labwc")
def editor_is_promoted_from_the_first_key() -> None:
    text = Path("/tmp/typed.txt")
    defer(lambda: text.unlink(missing_ok=True))
    # Xwayland holds back the first key of a boot until it has compiled a keymap.
    press("shift")
    terminal = open_terminal(f"vim --clean -n {text}")
    editor = [terminal, terminal.find("vim")]
    time.sleep(2)
    load = stressors(4)
    expect("HUCIN" not in map(huc_class, editor), "promoted before any key was pressed")

    # Far sooner than the pass that runs once a second could do it.
    press("i")
    note(f"HUCIN after {expect_class(editor, 'HUCIN', within=0.3):.2f} s")
    for word in ("the ", "quick ", "brown ", "fox"):
        type_text(word)
        expect_class(editor, "HUCIN")
        expect_class(load, "OTHER")
    type_text("\x1b:w\n")
    # GNOME's Shell may first compile a shader, for which it needs over 5 s of this CPU.
    typed = "the quick brown fox\n"
    wait_until(lambda: text.exists() and text.read_text() == typed, "the text", 10)

    note(f"OTHER after {expect_class(editor, 'OTHER', within=15):.1f} s")
    expect_stays(editor + load, "OTHER", seconds=1)
