/* SPDX-License-Identifier: MIT */
/*
 * C_tin: which process the user is giving input to.
 *
 * An event counts if it is real, which is known as it leaves the input queue,
 * and if it is meant for its recipient, which is known as it is sent.
 */
#ifdef HAVE_DIX_CONFIG_H
#include <dix-config.h>
#endif

#include <X11/extensions/XI2proto.h>
#include <X11/extensions/XIproto.h>

#include "eventstr.h"
#include "exglobals.h"
#include "inputstr.h"

#include "hucint.h"

typedef enum {
    ACT_NONE,
    ACT_HOVER,                  /* a real pointer moves with no button held */
    ACT_DELIBERATE,             /* a key, click, drag, scroll, touch or gesture */
} Act;

/* An event on its way to a client, in any version of the protocol. */
typedef struct {
    enum {
        SENT_OTHER, SENT_KEY, SENT_BUTTON, SENT_TOUCH, SENT_MOTION, SENT_ENTER,
    } kind;
    Window window;              /* None for a raw event */
    uint32_t detail;
    Time time;
} Sent;

/* The real event being processed. */
static struct {
    Act act;
    DeviceIntPtr device;
    int movedDevice;            /* the last event was raw motion from this ID */
} current;

/* What is really held down, whatever XTEST has claimed. */
static BYTE keysHeld[DOWN_LENGTH], buttonsHeld[DOWN_LENGTH];

/* Real events that a synchronous grab may hold back, or deliver again. */
static Sent recent[32];
static unsigned recentCount;

static Bool
IsDragging(DeviceIntPtr dev)
{
    ButtonClassPtr buttons = GetMaster(dev, POINTER_OR_FLOAT)->button;

    /* A device that is unplugged releases its buttons outside the queue. */
    if (!buttons || !buttons->buttonsDown)
        return FALSE;
    for (size_t i = 0; i < sizeof(buttonsHeld); i++)
        if (buttonsHeld[i])
            return TRUE;
    return FALSE;
}

static Bool
IsScrolling(DeviceIntPtr dev, const DeviceEvent *event)
{
    for (int i = 0; dev->valuator && i < dev->valuator->numAxes; i++)
        if (dev->valuator->axes[i].scroll.type != SCROLL_TYPE_NONE &&
            BitIsOn(event->valuators.mask, i))
            return TRUE;
    return FALSE;
}

static Act
Classify(DeviceIntPtr dev, const InternalEvent *event)
{
    switch (event->any.type) {
    case ET_KeyPress:
    case ET_ButtonPress:
    case ET_ButtonRelease:
    case ET_TouchBegin:
    case ET_TouchUpdate:
    case ET_RawKeyPress:
    case ET_RawButtonPress:
    case ET_RawTouchBegin:
    case ET_GesturePinchBegin:
    case ET_GesturePinchUpdate:
    case ET_GestureSwipeBegin:
    case ET_GestureSwipeUpdate:
        return ACT_DELIBERATE;
    case ET_RawMotion:
        return ACT_HOVER;
    case ET_Motion:
        /* WarpPointer queues motion too, but no raw event before it. */
        if (current.movedDevice != dev->id)
            return ACT_NONE;
        return IsDragging(dev) || IsScrolling(dev, &event->device_event) ?
            ACT_DELIBERATE : ACT_HOVER;
    default:
        return ACT_NONE;
    }
}

void
HucBeginInput(DeviceIntPtr dev, const InternalEvent *event)
{
    if (!dev)
        return;
    current.act = Classify(dev, event);
    current.device = dev;
    current.movedDevice = event->any.type == ET_RawMotion ? dev->id : 0;
}

void
HucBeginFakeInput(DeviceIntPtr dev, const InternalEvent *event)
{
    if (hucTrustXTest)
        HucBeginInput(dev, event);
}

static void
Remember(int kind, const DeviceEvent *event)
{
    recent[recentCount++ % ARRAY_SIZE(recent)] =
        (Sent) { kind, None, event->detail.key, event->time };
}

/* Processing can change an event's time, so it is remembered afterwards. */
void
HucEndInput(const InternalEvent *event)
{
    const DeviceEvent *device = &event->device_event;

    if (!current.device)
        return;
    switch (event->any.type) {
    case ET_KeyPress:
        SetBit(keysHeld, (BYTE) device->detail.key);
        Remember(SENT_KEY, device);
        break;
    case ET_KeyRelease:
        ClearBit(keysHeld, (BYTE) device->detail.key);
        break;
    case ET_ButtonPress:
        SetBit(buttonsHeld, (BYTE) device->detail.button);
        Remember(SENT_BUTTON, device);
        break;
    case ET_ButtonRelease:
        ClearBit(buttonsHeld, (BYTE) device->detail.button);
        break;
    case ET_TouchBegin:
        Remember(SENT_TOUCH, device);
        break;
    default:
        break;
    }
    current.act = ACT_NONE;
    current.device = NULL;
}

static Sent
DecodeXI2(const xGenericEvent *event)
{
    const xXIDeviceEvent *device = (const xXIDeviceEvent *) event;
    const xXIRawEvent *raw = (const xXIRawEvent *) event;

    switch (event->evtype) {
    case XI_KeyPress:
        return (Sent) { SENT_KEY, device->event, device->detail, device->time };
    case XI_ButtonPress:
    case XI_ButtonRelease:
        return (Sent) { SENT_BUTTON, device->event, device->detail, device->time };
    case XI_Motion:
        return (Sent) { SENT_MOTION, device->event, 0, device->time };
    case XI_Enter:
        return (Sent) { SENT_ENTER, ((const xXIEnterEvent *) event)->event };
    /* Gesture events begin with the same fields as device events. */
    case XI_TouchBegin:
    case XI_TouchUpdate:
    case XI_GesturePinchBegin:
    case XI_GesturePinchUpdate:
    case XI_GestureSwipeBegin:
    case XI_GestureSwipeUpdate:
        return (Sent) { SENT_TOUCH, device->event, 0, device->time };
    case XI_RawKeyPress:
        return (Sent) { SENT_KEY, None, raw->detail, raw->time };
    case XI_RawButtonPress:
        return (Sent) { SENT_BUTTON, None, raw->detail, raw->time };
    case XI_RawTouchBegin:
        return (Sent) { SENT_TOUCH, None, 0, raw->time };
    case XI_RawMotion:
        return (Sent) { SENT_MOTION, None, 0, raw->time };
    default:
        return (Sent) { SENT_OTHER };
    }
}

/* A key release is left out: it goes to whatever took the focus meanwhile. */
static Sent
Decode(const xEvent *event)
{
    const xGenericEvent *generic = (const xGenericEvent *) event;
    int type = event->u.u.type;
    /* XInput 1 and crossing events share these fields with core events. */
    Sent sent = { SENT_OTHER, event->u.keyButtonPointer.event,
                  event->u.u.detail, event->u.keyButtonPointer.time };

    if (type == GenericEvent && generic->extension == IReqCode)
        return DecodeXI2(generic);
    if (type == KeyPress || type == DeviceKeyPress)
        sent.kind = SENT_KEY;
    else if (type == ButtonPress || type == ButtonRelease ||
             type == DeviceButtonPress || type == DeviceButtonRelease)
        sent.kind = SENT_BUTTON;
    else if (type == MotionNotify || type == DeviceMotionNotify)
        sent.kind = SENT_MOTION;
    else if (type == EnterNotify)
        sent.kind = SENT_ENTER;
    return sent;
}

/* Button mapping and pointer emulation change the detail of all but keys. */
static Bool
IsReplayed(const Sent *sent)
{
    for (size_t i = 0; i < ARRAY_SIZE(recent); i++) {
        if (recent[i].kind == SENT_OTHER || recent[i].time != sent->time)
            continue;
        if (recent[i].kind == SENT_KEY ?
            sent->kind == SENT_KEY && sent->detail == recent[i].detail :
            sent->kind != SENT_KEY)
            return TRUE;
    }
    return FALSE;
}

/* Autorepeat and slow keys come from timers, while the key is held. */
static Bool
IsRepeated(const Sent *sent)
{
    return sent->kind == SENT_KEY && !GetCurrentClient() &&
        BitIsOn(keysHeld, (BYTE) sent->detail);
}

/* Grabbing a device that nobody uses would bother nobody, so earns nothing. */
static Bool
HasGrab(struct huc_process *process)
{
    for (DeviceIntPtr dev = inputInfo.devices; dev; dev = dev->next) {
        GrabPtr grab = dev->deviceGrab.grab;

        if (grab && HucOwner(grab->resource) == process &&
            (dev == inputInfo.pointer || dev == inputInfo.keyboard ||
             (current.device && (dev == current.device ||
                                 dev == GetMaster(current.device,
                                                  MASTER_ATTACHED)))))
            return TRUE;
    }
    return FALSE;
}

static Bool
HasFocus(struct huc_process *process)
{
    DeviceIntPtr keyboard =
        current.device ? GetMaster(current.device, MASTER_KEYBOARD) : NULL;
    WindowPtr pWin;

    if (!keyboard)
        keyboard = inputInfo.keyboard;
    pWin = keyboard->focus->win;
    if (pWin == PointerRootWin)
        pWin = GetSpriteWindow(keyboard);
    if (pWin == NoneWin || pWin == FollowKeyboardWin)
        return FALSE;
    return HucOwner(pWin->drawable.id) == process;
}

/* Input on the bare desktop is for the window manager. */
static Bool
OwnsWindow(struct huc_process *process, Window window)
{
    for (int i = 0; i < screenInfo.numScreens; i++)
        if (screenInfo.screens[i]->root->drawable.id == window)
            return HucWindowManager(screenInfo.screens[i]) == process;
    return HucOwner(window) == process;
}

/* Any client may listen to raw events, or to those on another's window. */
static Bool
IsAddressee(struct huc_process *process, const Sent *sent)
{
    if (sent->window == None ? HasFocus(process) :
        OwnsWindow(process, sent->window))
        return TRUE;
    return HasGrab(process);
}

static Bool
Counts(struct huc_process *process, const Sent *sent)
{
    if (sent->kind == SENT_OTHER || sent->kind == SENT_ENTER)
        return FALSE;
    if (current.act == ACT_DELIBERATE)
        return IsAddressee(process, sent);
    if (sent->kind != SENT_MOTION)
        return (IsReplayed(sent) || IsRepeated(sent)) &&
            IsAddressee(process, sent);

    /* Bare motion steers a game or a menu. To the rest it is hovering. */
    return current.act == ACT_HOVER &&
        (HasGrab(process) || (sent->window == None && HasFocus(process)));
}

static Bool
Hovers(struct huc_process *process, const Sent *sent)
{
    return current.act == ACT_HOVER &&
        (sent->kind == SENT_MOTION || sent->kind == SENT_ENTER) &&
        sent->window != None && OwnsWindow(process, sent->window);
}

void
HucEventSent(struct huc_process *process, const xEvent *event)
{
    Sent sent = Decode(event);

    if (Counts(process, &sent))
        huc_ledger_input(hucLedger, process);
    else if (Hovers(process, &sent))
        huc_process_hover(process);
}

/* XIM carries each key to the input method, and back, in such a message. */
void
HucMessageSent(struct huc_process *process, Window window)
{
    ClientPtr client = GetCurrentClient();
    struct huc_process *sender = client ? hucProcesses[client->index] : NULL;

    if (sender && HucOwner(window) == process)
        huc_ledger_relay(hucLedger, sender, process);
}
