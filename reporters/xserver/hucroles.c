/* SPDX-License-Identifier: MIT */
/* The window manager and the compositor, known by what they have asked for. */
#ifdef HAVE_DIX_CONFIG_H
#include <dix-config.h>
#endif

#include "compint.h"
#include "inputstr.h"

#include "hucint.h"

struct huc_process *
HucWindowManager(ScreenPtr pScreen)
{
    for (OtherClients *other = wOtherClients(pScreen->root); other;
         other = other->next)
        if (other->mask & SubstructureRedirectMask)
            return HucOwner(other->resource);
    return NULL;
}

/* The one request, if any, to redirect all top-level windows manually. */
static CompClientWindowPtr
RootRedirection(ScreenPtr pScreen)
{
    CompSubwindowsPtr redirected;

    if (!dixPrivateKeyRegistered(CompSubwindowsPrivateKey) || !pScreen->root)
        return NULL;
    redirected = GetCompSubwindows(pScreen->root);
    if (!redirected)
        return NULL;
    for (CompClientWindowPtr by = redirected->clients; by; by = by->next)
        if (by->update == CompositeRedirectManual)
            return by;
    return NULL;
}

struct huc_process *
HucCompositor(ScreenPtr pScreen)
{
    CompClientWindowPtr redirection = RootRedirection(pScreen);

    return redirection ? HucOwner(redirection->id) : NULL;
}

Bool
HucIsComposited(ScreenPtr pScreen)
{
    return RootRedirection(pScreen) != NULL;
}

/* The window above all others on which a compositor paints them. */
Bool
HucIsOverlay(WindowPtr pWin)
{
    CompScreenPtr composite;

    if (!dixPrivateKeyRegistered(CompScreenPrivateKey))
        return FALSE;
    composite = GetCompScreen(pWin->drawable.pScreen);
    return composite && composite->pOverlayWin == pWin;
}
