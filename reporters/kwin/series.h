// SPDX-License-Identifier: MIT
// What differs between the series of KWin. CMakeLists.txt sets KWIN_SERIES.
#pragma once

#include <core/output.h>
#include <input_event.h>
#include <input_event_spy.h>
#include <wayland/surface.h>
#include <x11window.h>

#if KWIN_SERIES == 607
#include <core/backendoutput.h>
#endif

namespace Huc
{

// A spy that is told of a pen and of a touch in the same way by every series.
class Spy : public KWin::InputEventSpy
{
    virtual void pen(const KWin::InputDevice *device) = 0;
    virtual void touch() = 0;

#if KWIN_SERIES == 607
    void tabletToolAxisEvent(KWin::TabletToolAxisEvent *event) override { pen(event->device); }
    void tabletToolTipEvent(KWin::TabletToolTipEvent *event) override { pen(event->device); }
    void touchDown(KWin::TouchDownEvent *) override { touch(); }
    void touchMotion(KWin::TouchMotionEvent *) override { touch(); }
    void touchUp(KWin::TouchUpEvent *) override { touch(); }
#else
    void tabletToolAxisEvent(KWin::TabletEvent *event) override { pen(event->device()); }
    void tabletToolTipEvent(KWin::TabletEvent *event) override { pen(event->device()); }
    void touchDown(qint32, const QPointF &, std::chrono::microseconds) override { touch(); }
    void touchMotion(qint32, const QPointF &, std::chrono::microseconds) override { touch(); }
    void touchUp(qint32, std::chrono::microseconds) override { touch(); }
#endif
    void tabletToolButtonEvent(KWin::TabletToolButtonEvent *event) override { pen(event->device); }
};

#if KWIN_SERIES == 607
inline bool isLit(const KWin::LogicalOutput *output)
{
    return output->backendOutput()->dpmsMode() == KWin::BackendOutput::DpmsMode::On;
}
#else
inline bool isLit(const KWin::Output *output)
{
    return output->dpmsMode() == KWin::Output::DpmsMode::On;
}
#endif

// Whether KWin also draws the window for a stream or a thumbnail.
inline bool hasCopy(const KWin::Window *window)
{
#if KWIN_SERIES == 607
    // KWin counts one copy more for an X window on another desktop or activity, only to keep its
    // frame callbacks going. The count is protected, so a derived class names it.
    struct Counted : KWin::Window
    {
        using KWin::Window::m_offscreenRenderCount;
    };
    static const bool keepsGoing = qEnvironmentVariableIntValue("KWIN_X11_NO_FRAME_CALLBACK_HEARTBEAT") != 1;
    const auto *x11 = qobject_cast<const KWin::X11Window *>(window);
    const uint32_t unreal = keepsGoing && x11 && x11->hiddenPreview() ? 1 : 0;
    return window->*(&Counted::m_offscreenRenderCount) > unreal;
#else
    return window->isOffscreenRendering();
#endif
}

// KWin divides the surface's size and damage by this, as it does for Xwayland on a scaled monitor.
inline qreal forcedScale(const KWin::SurfaceInterface *surface)
{
#if KWIN_SERIES == 607
    return surface->serverScale();
#else
    return surface->scaleOverride();
#endif
}

}
