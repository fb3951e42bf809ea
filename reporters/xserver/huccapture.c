/* SPDX-License-Identifier: MIT */
/* Who reads the screen, to record or share it. */
#ifdef HAVE_DIX_CONFIG_H
#include <dix-config.h>
#endif

#include "hucint.h"

void
HucCapture(WindowPtr pWin, int width, int height)
{
    ClientPtr client = GetCurrentClient();
    struct huc_process *process = client ? hucProcesses[client->index] : NULL;

    /* Reading back its own drawing is a part of that drawing. */
    if (process && process != HucOwner(pWin->drawable.id))
        huc_ledger_capture(hucLedger, process, (uint64_t) width * height,
                           HucLitArea(pWin->drawable.pScreen));
}
