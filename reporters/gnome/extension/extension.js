// SPDX-License-Identifier: MIT
// Starts the helper library, and tells it what only the Shell's JavaScript knows.

import Gio from 'gi://Gio';
import GLib from 'gi://GLib';
import IBus from 'gi://IBus';
import Meta from 'gi://Meta';

import {Extension, InjectionManager} from 'resource:///org/gnome/shell/extensions/extension.js';
import {PACKAGE_VERSION} from 'resource:///org/gnome/shell/misc/config.js';
import {InputMethod} from 'resource:///org/gnome/shell/misc/inputMethod.js';
import {getLoginManager} from 'resource:///org/gnome/shell/misc/loginManager.js';

const DISPLAY_CONFIG = 'org.gnome.Mutter.DisplayConfig';
// The bus leaves a service to systemd if that names a unit, and starts any other itself.
const LAUNCHERS = ['org.freedesktop.systemd1', 'org.freedesktop.DBus'];

export default class HucExtension extends Extension {
    enable() {
        // The user can switch the Shell's own check off, and the helper could then crash it.
        const [version] = PACKAGE_VERSION.split('.');
        if (!this.metadata['shell-version'].includes(version))
            throw new Error(`HuC: not reporting: this was not built for GNOME ${version}`);
        // Under X11, the X server reports. GNOME 50 has no such session, and no call to ask with.
        if (Meta.is_wayland_compositor?.() === false || !imports.gi.Huc.start(global.display))
            return;

        const huc = this._huc = imports.gi.Huc;
        this._injections = new InjectionManager();
        this._signals = [];
        // Mutter asks this about every shortcut. The Shell has answered first, and true would block it.
        this._connect(global.window_manager, 'filter-keybinding', () => {
            huc.hot_key();
            return false;
        });
        this._followInputMethod(huc);
        for (const started of [this._followMonitors(huc), this._followSession(huc), this._findLaunchers(huc)])
            started.catch(error => console.warn(`HuC: ${error.message}`));
    }

    // It stays on behind the lock screen, where music plays on and the password is typed.
    disable() {
        if (!this._huc)
            return;
        this._injections.clear();
        this._signals.forEach(([object, id]) => object.disconnect(id));
        this._huc.stop();
        this._huc = this._injections = this._signals = null;
    }

    _connect(object, signal, handler) {
        if (this._signals)
            this._signals.push([object, object.connect(signal, handler)]);
    }

    _follow(object, signal, update) {
        this._connect(object, signal, update);
        update();
    }

    // A key for a text field waits for IBus, and in GNOME 48 comes back without its device.
    _followInputMethod(huc) {
        this._injections.overrideMethod(InputMethod.prototype, 'vfunc_filter_key_event',
            original => function (event) {
                huc.key_for_input_method();
                return original.call(this, event);
            });
        const bus = IBus.Bus.new_async();
        this._follow(bus, 'connected', () => {
            if (bus.is_connected())
                huc.set_input_method(bus.get_connection().stream.socket.get_credentials().get_unix_pid());
        });
    }

    async _followMonitors(huc) {
        const config = new Gio.DBusProxy({
            g_connection: Gio.DBus.session,
            g_name: DISPLAY_CONFIG,
            g_object_path: '/org/gnome/Mutter/DisplayConfig',
            g_interface_name: DISPLAY_CONFIG,
        });
        await config.init_async(GLib.PRIORITY_DEFAULT, null);
        this._follow(config, 'g-properties-changed', () => {
            // 0 is on, and -1 is unknown.
            const mode = config.get_cached_property('PowerSaveMode');
            huc.set_lit(!mode || mode.unpack() <= 0);
        });
    }

    async _followSession(huc) {
        const session = await getLoginManager().getCurrentSessionProxy();
        if (session)
            this._follow(session, 'g-properties-changed', () => huc.set_away(session.Active === false));
    }

    async _findLaunchers(huc) {
        for (const name of LAUNCHERS) {
            const reply = await Gio.DBus.session.call('org.freedesktop.DBus', '/org/freedesktop/DBus',
                'org.freedesktop.DBus', 'GetConnectionUnixProcessID', new GLib.Variant('(s)', [name]),
                null, Gio.DBusCallFlags.NONE, -1, null).catch(() => null);
            if (reply)
                huc.add_launcher(reply.deepUnpack()[0]);
        }
    }
}
