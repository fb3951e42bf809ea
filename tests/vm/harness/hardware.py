# SPDX-License-Identifier: GPL-2.0
"""The emulated keyboard, pointer and screen, worked from outside the guest."""

import time

from . import host

SCREEN = (1024, 768)
_TABLET_MAX = 0x7FFF

# QEMU's names for the keys of a US layout, and for each the plain and the shifted character.
_KEYS = {
    "spc": " ", "ret": "\n", "tab": "\t", "esc": "\x1b", "minus": "-_", "equal": "=+",
    "bracket_left": "[{", "bracket_right": "]}", "backslash": "\\|", "semicolon": ";:",
    "apostrophe": "'\"", "grave_accent": "`~", "comma": ",<", "dot": ".>", "slash": "/?",
    **{digit: digit + symbol for digit, symbol in zip("1234567890", "!@#$%^&*()")},
    **{letter: letter + letter.upper() for letter in "abcdefghijklmnopqrstuvwxyz"},
}
_CHORDS = {character: ("shift", key) if shifted else (key,)
           for key, characters in _KEYS.items() for shifted, character in enumerate(characters)}

# By time.monotonic().
last_used = float("-inf")
_CENTRE = _pointer = (SCREEN[0] // 2, SCREEN[1] // 2)


def _send(kind: str, *events: dict[str, object]) -> None:
    global last_used
    host.request("input", events=[{"type": kind, "data": data} for data in events])
    last_used = time.monotonic()


def press(*keys: str) -> None:
    """Presses keys together and releases them, by QEMU's names: press("ctrl", "c")."""
    strokes = [(key, True) for key in keys] + [(key, False) for key in reversed(keys)]
    _send("key", *({"down": down, "key": {"type": "qcode", "data": key}} for key, down in strokes))


def type_text(text: str, interval: float = 0.1) -> None:
    if unknown := set(text) - _CHORDS.keys():
        raise ValueError(f"a US keyboard has no key for {sorted(unknown)}")
    for character in text:
        press(*_CHORDS[character])
        time.sleep(interval)


def move_pointer(x: int, y: int) -> None:
    global _pointer
    _pointer = (x, y)
    _send("abs", *({"axis": axis, "value": pixel * _TABLET_MAX // (extent - 1)}
                   for axis, pixel, extent in zip("xy", (x, y), SCREEN)))


def centre_pointer() -> None:
    """Where a new X server has it."""
    if _pointer != _CENTRE:
        move_pointer(*_CENTRE)


def click(button: str = "left") -> None:
    for down in (True, False):
        _send("btn", {"down": down, "button": button})


def screenshot(name: str) -> None:
    """Saves the screen on the host as target/huc/NAME.png."""
    host.request("screenshot", name=name)
