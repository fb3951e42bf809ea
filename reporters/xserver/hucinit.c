/* SPDX-License-Identifier: MIT */
/* Start-up, and the ties between the main loop, the clients and the ledger. */
#ifdef HAVE_DIX_CONFIG_H
#include <dix-config.h>
#endif

#include <errno.h>
#include <string.h>

#include <linux/huc.h>

#include "hucint.h"
#include "damage.h"

#define SENT_BY_CLIENT 0x80

Bool noHucExtension;
Bool hucTrustXTest;
Bool hucActive;

struct huc_ledger *hucLedger;
struct huc_process *hucProcesses[MAXCLIENTS];

static void
HucWarn(int error)
{
    LogMessage(X_WARNING, "HuC: the kernel refused a report: %s\n",
               strerror(error));
}

static void
HucClientState(CallbackListPtr *list, void *closure, void *data)
{
    ClientPtr client = ((NewClientInfoRec *) data)->client;
    struct huc_process **process = &hucProcesses[client->index];

    if (client->clientState == ClientStateRunning) {
        HucFindDrawingRequests();
        *process = huc_ledger_connect(hucLedger, GetClientFd(client));
    }
    else if (*process) {
        /* The open bucket may point to the process. */
        HucSettle();
        HucForgetFrame(client->index);
        huc_ledger_disconnect(hucLedger, *process);
        *process = NULL;
    }
}

static void
HucEvents(CallbackListPtr *list, void *closure, void *data)
{
    const EventInfoRec *info = data;
    const xEvent *event = info->events;
    struct huc_process *process = hucProcesses[info->client->index];

    if (!process)
        return;
    /* SendEvent sets the top bit of the type, so it can forge no other event. */
    if (event->u.u.type == MapRequest)
        HucMapRequested(process, event->u.mapRequest.window);
    else if (event->u.u.type == (ClientMessage | SENT_BY_CLIENT))
        HucMessageSent(process, event->u.clientMessage.window);
    else
        HucEventSent(process, event);
}

/* An OsTimer would hold the input lock, and so the pointer, while reporting. */
static void
HucBlock(void *closure, void *timeout)
{
    int settle = HucSettleTimeout();
    int tick;

    huc_ledger_set_away(hucLedger, HucIsAway());
    if (settle == 0)
        HucSettle();
    else if (settle > 0)
        AdjustWaitForDelay(timeout, settle);

    tick = huc_ledger_timeout(hucLedger);
    if (tick == 0) {
        HucSettle();
        huc_ledger_tick(hucLedger);
        tick = huc_ledger_timeout(hucLedger);
    }
    if (tick >= 0)
        AdjustWaitForDelay(timeout, tick);
}

static void
HucWakeup(void *closure, int result)
{
    HucSettleIfDue();
}

/* Runs in every server generation; the device stays open across them. */
void
HucExtensionInit(void)
{
    if (serverGeneration == 1) {
        hucLedger = huc_ledger_open("x11", HucWarn);
        if (!hucLedger)
            LogMessageVerb(X_INFO, 0, "HuC: not reporting: %s: %s\n",
                           HUC_DEVICE, strerror(errno));
        else
            LogMessage(X_INFO, "HuC: reporting input and output\n");
        hucActive = hucLedger != NULL;
    }
    if (!hucActive)
        return;

    huc_ledger_measure_frames(hucLedger);
    HucInitAtoms();
    for (int i = 0; i < screenInfo.numScreens; i++)
        if (!DamageSetup(screenInfo.screens[i]))
            FatalError("HuC: cannot track drawing\n");
    if (!AddCallback(&ClientStateCallback, HucClientState, NULL) ||
        !AddCallback(&EventCallback, HucEvents, NULL) ||
        !HucFollowDpi() ||
        !RegisterBlockAndWakeupHandlers(HucBlock, HucWakeup, NULL))
        FatalError("HuC: out of memory\n");
}
