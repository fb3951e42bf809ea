# SPDX-License-Identifier: GPL-2.0
"""How each compositor is asked to handle a process's window."""

import itertools
from pathlib import Path

from .desktop import current_desktop, display_server
from .processes import Process, Task, start
from .sessions import bus_call, in_gnome_shell

_SWAY = {"find": "nop", "focus": "focus", "iconify": "move scratchpad",
         "move": "move absolute position {x} {y}", "send away": "move workspace 2"}
_KWIN = {"find": "", "focus": "workspace.activeWindow = w", "iconify": "w.minimized = true",
         "move": "w.frameGeometry = {{x: {x}, y: {y}, width: w.width, height: w.height}}",
         "send away": "workspace.createDesktop(1, 'away'); w.desktops = [workspace.desktops[1]]"}
_GNOME = {"find": "", "focus": "Main.activateWindow(w)", "iconify": "w.minimize()",
          "move": "w.move_frame(true, {x}, {y})",
          "send away": "w.change_workspace_by_index(1, true)"}
# labwc cannot be asked to move a window.
_LABWC = {"find": "find", "focus": "focus", "iconify": "minimize", "move": "find"}

_scripts = itertools.count()


def in_kwin(script: str) -> str:
    """Runs the body of a JavaScript function, and returns its result as text."""
    kwin, name = display_server(), f"script-{next(_scripts)}"
    assert isinstance(kwin, Process)
    path = Path(f"/run/{name}.js")
    path.write_text(f"console.warn('{name}: ' + (() => {{ {script} }})() + ';')")

    def call(method: str, *arguments: str) -> None:
        bus_call("org.kde.KWin", "/Scripting", f"org.kde.kwin.Scripting.{method}",
                 *arguments).result(within=130)
    call("loadScript", f"string:{path}", f"string:{name}")
    call("start")
    said = kwin.wait_for(lambda: kwin.output().partition(f"{name}: ")[2], script, within=60)
    call("unloadScript", f"string:{name}")
    return said.partition(";")[0]


def ask_compositor(pid: int, action: str, x: int = 0, y: int = 0) -> bool:
    """Says whether the process has a window."""
    match current_desktop().session:
        case "kde":
            return "true" == in_kwin(
                f"const w = workspace.stackingOrder.find(w => w.pid == {pid} && !w.deleted);"
                f"if (w) {{ {_KWIN[action].format(x=x, y=y)} }} return !!w")
        case "gnome":
            return "true" == in_gnome_shell(
                "(w => { if (w) { " + _GNOME[action].format(x=x, y=y) + " } return !!w })"
                "(global.get_window_actors().map(it => it.meta_window)"
                f".find(w => w.get_pid() == {pid} && w.get_frame_rect().width))")
        case "labwc":
            command = ["wlrctl", "toplevel", _LABWC[action], f"app_id:{Task(pid).name}"]
        case _:
            command = ["swaymsg", f"[pid={pid}] {_SWAY[action].format(x=x, y=y)}"]
    return start(command).wait(within=60) == 0
