# SPDX-License-Identifier: GPL-2.0
"""Keys that go to an input method and back before they are shown."""

from harness import scenario
from harness.situations.paths import expect_as_if_unloaded, keys_through_an_input_method
from harness.x_clients import SCREEN

DESK = dict(icount=True, cpus=1, desktop=SCREEN, timeout=400)


@scenario(**DESK)
def fcitx_by_xim() -> None:
    expect_as_if_unloaded(keys_through_an_input_method("fcitx", by_xim=True), "HUCIN")


@scenario(**DESK, soak=True)
def fcitx_by_dbus() -> None:
    expect_as_if_unloaded(keys_through_an_input_method("fcitx", by_xim=False), "HUCIN")


@scenario(**DESK, soak=True)
def ibus_by_xim() -> None:
    expect_as_if_unloaded(keys_through_an_input_method("ibus", by_xim=True), "HUCIN")


@scenario(**DESK, soak=True)
def ibus_by_dbus() -> None:
    expect_as_if_unloaded(keys_through_an_input_method("ibus", by_xim=False), "HUCIN")
