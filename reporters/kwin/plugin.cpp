// SPDX-License-Identifier: MIT
// The plugin: starts the reporter, and tells it which input is real.
#include "reporter.h"
#include "series.h"

#include <core/inputdevice.h>
#include <core/session.h>
#include <input.h>
#include <main.h>
#include <plugin.h>
#include <wayland/display.h>
#include <wayland_server.h>

#include <QDBusConnection>
#include <QDBusConnectionInterface>
#include <QDBusPendingCallWatcher>
#include <QDBusPendingReply>

#include <cstdio>

using namespace KWin;

namespace Huc
{

// kwin_wayland_wrapper restarts a KWin that has crashed, and ends the login after ten times. The
// fault may be ours, so the plugin stays out after this many.
static constexpr int mostCrashes = 2;

// Of the latest event, which is the one that KWin is passing on.
static bool inputIsReal = false;

// Only libinput's devices have a path. KWin's own repeats and warps have no device.
static void comesFrom(const InputDevice *device)
{
    if (device) {
        inputIsReal = !device->sysPath().isEmpty();
    }
}

// A spy sees each event before any client does.
class Reporter : public Plugin, public Spy
{
public:
    Reporter()
    {
        input()->installInputEventSpy(this);
        for (InputDevice *device : input()->devices()) {
            watch(device);
        }
        connect(input(), &InputRedirection::deviceAdded, this, &Reporter::watch);

        const Session *session = kwinApp()->session();
        huc_kwin_set_away(!session->isActive());
        connect(session, &Session::activeChanged, this, [](bool isActive) {
            huc_kwin_set_away(!isActive);
        });
        // The bus leaves a service to systemd if that names a unit, and starts any other itself.
        findLauncher(QStringLiteral("org.freedesktop.systemd1"));
        findLauncher(QStringLiteral("org.freedesktop.DBus"));
    }

    ~Reporter() override
    {
        huc_kwin_stop();
    }

    void keyboardKey(KeyboardKeyEvent *event) override { comesFrom(event->device); }
    void pointerMotion(PointerMotionEvent *event) override { comesFrom(event->device); }
    void pointerButton(PointerButtonEvent *event) override { comesFrom(event->device); }
    void pointerAxis(PointerAxisEvent *event) override { comesFrom(event->device); }
    void pen(const InputDevice *device) override { comesFrom(device); }

    // A spy is not told the device of a touch or a gesture. That comes afterwards, by watch().
    void touch() override { inputIsReal = m_touchIsReal; }

private:
    // These run once KWin has dealt with the event.
    void watch(InputDevice *device)
    {
        const auto fingersDown = [this, device] {
            comesFrom(device);
            m_touchIsReal = inputIsReal;
        };
        connect(device, &InputDevice::touchDown, this, fingersDown);
        connect(device, &InputDevice::swipeGestureBegin, this, fingersDown);
        connect(device, &InputDevice::pinchGestureBegin, this, fingersDown);
        connect(device, &InputDevice::keyChanged, this, [](quint32, KeyboardKeyState state) {
            if (state == KeyboardKeyState::Pressed) {
                huc_kwin_key_handled();
            }
        });
    }

    // The owner of this name, if it has one, may start what a shortcut launches.
    void findLauncher(const QString &name)
    {
        QDBusConnectionInterface *bus = QDBusConnection::sessionBus().interface();
        if (!bus) {
            return;
        }
        const QDBusPendingCall call = bus->asyncCall(QStringLiteral("GetConnectionUnixProcessID"), name);
        connect(new QDBusPendingCallWatcher(call, this), &QDBusPendingCallWatcher::finished, this, [call] {
            const QDBusPendingReply<uint> pid = call;
            if (pid.isValid()) {
                huc_kwin_add_launcher(pid.value());
            }
        });
    }

    bool m_touchIsReal = false;
};

class Factory : public PluginFactory
{
    Q_OBJECT
    Q_PLUGIN_METADATA(IID PluginFactory_iid FILE "metadata.json")
    Q_INTERFACES(KWin::PluginFactory)

public:
    // Under X11, the X server reports.
    std::unique_ptr<Plugin> create() const override
    {
        if (const int crashes = qEnvironmentVariableIntValue("KWIN_RESTART_COUNT"); crashes >= mostCrashes) {
            std::fprintf(stderr, "HuC: not reporting: KWin has crashed %d times since the login\n", crashes);
            return nullptr;
        }
        const Hooks hooks{[] { return inputIsReal; }, viewOf, xClientOf};
        if (!waylandServer() || !huc_kwin_start(*waylandServer()->display(), hooks)) {
            return nullptr;
        }
        return std::make_unique<Reporter>();
    }
};

}

#include "plugin.moc"
