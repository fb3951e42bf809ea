# SPDX-License-Identifier: GPL-2.0
"""A stand-in for logind, which would need systemd as init: one session, on one seat.

SetActive(b) is our own, and stands for a switch of the virtual terminal. GNOME locks the screen
only if GDM is on the bus, so it takes that name too.
"""

import os
from typing import Any

import jeepney  # type: ignore[import-not-found]
from jeepney.io.blocking import open_dbus_connection  # type: ignore[import-not-found]

NAME = "org.freedesktop.login1"
SESSION = "/org/freedesktop/login1/session/_31"
_PROPERTIES = "org.freedesktop.DBus.Properties"


def main() -> None:
    bus = open_dbus_connection("SYSTEM", enable_fds=True)
    properties: dict[str, tuple[str, Any]] = {
        "Active": ("b", True), "VTNr": ("u", 1), "Id": ("s", "1"), "State": ("s", "active"),
        "Seat": ("(so)", ("seat0", "/org/freedesktop/login1/seat/seat0")), "Version": ("s", "48.0")}
    for name in ("org.gnome.DisplayManager", NAME):
        bus.send_and_get_reply(jeepney.message_bus.RequestName(name))
    print("ready", flush=True)

    def emit(interface: str, *signal: object) -> None:
        bus.send(jeepney.new_signal(jeepney.DBusAddress(SESSION, interface=interface), *signal))

    def answer(call: Any) -> Any:
        def reply(*body: object) -> Any:
            return jeepney.new_method_return(call, *body)
        match call.header.fields[jeepney.HeaderFields.member], call.body:
            case ("GetSession" | "GetSessionByPID", _):
                return reply("o", (SESSION,))
            case ("Get", (_, name)) if name in properties:
                return reply("v", (properties[name],))
            case ("GetAll", (interface,)) if interface == f"{NAME}.Seat":
                return reply("a{sv}", ({"Id": ("s", "seat0")},))
            case ("GetAll", _):
                return reply("a{sv}", (properties,))
            case ("TakeDevice", (major, minor)):
                node = os.open(f"/dev/char/{major}:{minor}", os.O_RDWR | os.O_NONBLOCK)
                with open(node, "rb", buffering=0):
                    return bus.send(reply("hb", (node, False)))
            case ("Lock" | "Unlock" as signal, _):
                emit(f"{NAME}.Session", signal)
            case ("SetActive", (is_active,)):
                properties["Active"] = ("b", is_active)
                changes = (f"{NAME}.Session", {"Active": properties["Active"]}, list[str]())
                emit(_PROPERTIES, "PropertiesChanged", "sa{sv}as", changes)
            case ("Activate" | "TakeControl" | "ReleaseControl" | "ReleaseDevice", _):
                pass
            case _:
                return jeepney.new_error(call, "org.freedesktop.DBus.Error.UnknownMethod")
        return reply()

    while True:
        message = bus.receive()
        if message.header.message_type == jeepney.MessageType.method_call:
            try:
                if response := answer(message):
                    bus.send(response)
            except OSError:
                bus.send(jeepney.new_error(message, "org.freedesktop.DBus.Error.Failed"))


if __name__ == "__main__":
    main()
