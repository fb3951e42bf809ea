/* SPDX-License-Identifier: MIT */
/* Which pixels of a screen reach a monitor. */
#ifdef HAVE_DIX_CONFIG_H
#include <dix-config.h>
#endif

#include "globals.h"
#include "randrstr.h"
#ifdef DPMSExtension
#include <X11/extensions/dpmsconst.h>
#include "dpmsproc.h"
#endif

#include "hucint.h"

static Bool
IsBlanked(void)
{
#ifdef DPMSExtension
    if (DPMSPowerLevel != DPMSModeOn)
        return TRUE;
#endif
    return screenIsSaved == SCREEN_SAVER_ON;
}

/* Adds what a device's CRTCs scan out. Returns how many it has, lit or not. */
static int
AddMonitors(RegionPtr region, ScreenPtr pScreen)
{
    rrScrPrivPtr randr;

    if (!dixPrivateKeyRegistered(rrPrivKey) || !(randr = rrGetScrPriv(pScreen)))
        return 0;
    for (int i = 0; i < randr->numCrtcs; i++) {
        RRCrtcPtr crtc = randr->crtcs[i];
        int width, height;

        if (!crtc->mode)
            continue;
        RRCrtcGetScanoutSize(crtc, &width, &height);
        pixman_region_union_rect(region, region, crtc->x, crtc->y,
                                 width, height);
    }
    return randr->numCrtcs;
}

void
HucInitLitRegion(RegionPtr region, ScreenPtr pScreen)
{
    ScreenPtr secondary;
    int crtcs;

    RegionNull(region);
    if (IsBlanked() || !pScreen->root)
        return;

    crtcs = AddMonitors(region, pScreen);
    xorg_list_for_each_entry(secondary, &pScreen->secondary_list,
                             secondary_head)
        if (secondary->is_output_secondary)
            crtcs += AddMonitors(region, secondary);

    /* The root's clip is empty while another virtual terminal is showing. */
    if (crtcs)
        RegionIntersect(region, region, &pScreen->root->borderClip);
    else
        RegionCopy(region, &pScreen->root->borderClip);
}

uint64_t
HucRegionArea(RegionPtr region)
{
    const BoxRec *box = RegionRects(region);
    uint64_t area = 0;

    for (int left = RegionNumRects(region); left > 0; left--, box++)
        area += (uint64_t) (box->x2 - box->x1) * (box->y2 - box->y1);
    return area;
}

uint64_t
HucLitArea(ScreenPtr pScreen)
{
    RegionRec lit;
    uint64_t area;

    HucInitLitRegion(&lit, pScreen);
    area = HucRegionArea(&lit);
    RegionUninit(&lit);
    return area;
}

Bool
HucIsAway(void)
{
    WindowPtr root = screenInfo.screens[0]->root;

    return root && !RegionNotEmpty(&root->borderClip);
}
