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


def _send(kind: str, *events: dict[str, object]) -> None:
    host.request("input", events=[{"type": kind, "data": data} for data in events])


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
    _send("abs", *({"axis": axis, "value": pixel * _TABLET_MAX // (extent - 1)}
                   for axis, pixel, extent in zip("xy", (x, y), SCREEN)))


def click(button: str = "left") -> None:
    for down in (True, False):
        _send("btn", {"down": down, "button": button})


def screenshot(name: str) -> None:
    """Saves the screen on the host as target/huc/NAME.png."""
    host.request("screenshot", name=name)
