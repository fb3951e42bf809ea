/* SPDX-License-Identifier: MIT */
/*
 * Which pixels of a window no other window hides.
 *
 * A redirected window draws to a pixmap of its own, so its clip lists show no
 * occlusion. For those the stacking order is read as a compositor reads it.
 */
#ifdef HAVE_DIX_CONFIG_H
#include <dix-config.h>
#endif

#include <string.h>

#include "propertyst.h"

#include "hucint.h"

#define OPAQUE 0xffffffff
#define ICONIC_STATE 3

/* Window managers put a client's window this far below its frame, at most. */
#define FRAME_DEPTH 2

/* These bound the work that a client can cause by writing a property. */
#define MAX_OPAQUE_RECTS 16
#define MAX_TYPES 16

static Atom opacityAtom, opaqueRegionAtom, stateAtom, typeAtom, desktopAtom;

static Atom
Intern(const char *name)
{
    return MakeAtom(name, strlen(name), TRUE);
}

void
HucInitAtoms(void)
{
    opacityAtom = Intern("_NET_WM_WINDOW_OPACITY");
    opaqueRegionAtom = Intern("_NET_WM_OPAQUE_REGION");
    stateAtom = Intern("WM_STATE");
    typeAtom = Intern("_NET_WM_WINDOW_TYPE");
    desktopAtom = Intern("_NET_WM_WINDOW_TYPE_DESKTOP");
}

/* Finds a property that is a list of 32-bit numbers, and returns its length. */
static uint32_t
GetCardinals(WindowPtr pWin, Atom name, const CARD32 **values)
{
    for (PropertyPtr prop = wUserProps(pWin); prop; prop = prop->next) {
        if (prop->propertyName == name && prop->format == 32) {
            *values = prop->data;
            return prop->size;
        }
    }
    return 0;
}

static CARD32
Opacity(WindowPtr pWin)
{
    const CARD32 *opacity;

    return GetCardinals(pWin, opacityAtom, &opacity) ? *opacity : OPAQUE;
}

/* Some window managers keep such a window mapped, for its thumbnail. */
static Bool
IsIconic(WindowPtr pWin)
{
    const CARD32 *state;

    return GetCardinals(pWin, stateAtom, &state) && *state == ICONIC_STATE;
}

static Bool
IsDesktop(WindowPtr pWin)
{
    const CARD32 *types = NULL;
    uint32_t count = GetCardinals(pWin, typeAtom, &types);

    for (uint32_t i = 0; i < min(count, MAX_TYPES); i++)
        if (types[i] == desktopAtom)
            return TRUE;
    return FALSE;
}

Bool
HucIsBackground(WindowPtr pWin)
{
    for (WindowPtr outer = pWin; outer->parent; outer = outer->parent)
        if (IsDesktop(outer))
            return TRUE;
    return !pWin->parent;
}

static void
SubtractOpaqueRegion(RegionPtr region, WindowPtr pWin)
{
    const CARD32 *rect = NULL;
    uint32_t count = GetCardinals(pWin, opaqueRegionAtom, &rect) / 4;

    for (count = min(count, MAX_OPAQUE_RECTS); count; count--, rect += 4) {
        int64_t x = (int64_t) pWin->drawable.x + (INT32) rect[0];
        int64_t y = (int64_t) pWin->drawable.y + (INT32) rect[1];
        BoxRec box = HucBox(x, y, x + rect[2], y + rect[3]);
        RegionRec opaque;

        if (box.x1 >= box.x2 || box.y1 >= box.y2)
            continue;
        RegionInit(&opaque, &box, 1);
        RegionIntersect(&opaque, &opaque, &pWin->borderSize);
        RegionSubtract(region, region, &opaque);
        RegionUninit(&opaque);
    }
}

static Bool
Overlaps(RegionPtr region, WindowPtr pWin)
{
    return pWin->viewable && RegionNotEmpty(&pWin->borderSize) &&
        RegionContainsRect(region, RegionExtents(&pWin->borderSize)) != rgnOUT;
}

/* A window with an alpha channel hides only what it says it does. */
static void
SubtractBlended(RegionPtr region, WindowPtr pWin, int depth)
{
    if (Opacity(pWin) != OPAQUE)
        return;
    if (pWin->drawable.depth != 32) {
        RegionSubtract(region, region, &pWin->borderSize);
        return;
    }
    SubtractOpaqueRegion(region, pWin);
    if (depth == FRAME_DEPTH)
        return;
    for (WindowPtr child = pWin->firstChild; child; child = child->nextSib)
        if (Overlaps(region, child))
            SubtractBlended(region, child, depth + 1);
}

static void
SubtractSiblingsAbove(RegionPtr region, WindowPtr pWin)
{
    for (WindowPtr above = pWin->prevSib; above && RegionNotEmpty(region);
         above = above->prevSib) {
        if (!Overlaps(region, above) || HucIsOverlay(above))
            continue;
        if (above->redirectDraw == RedirectDrawManual)
            SubtractBlended(region, above, 0);
        else
            RegionSubtract(region, region, &above->borderSize);
    }
}

/* Nothing paints a manually redirected top-level window but a compositor. */
static Bool
IsWithheld(WindowPtr pWin)
{
    if (pWin->redirectDraw != RedirectDrawManual || pWin->parent->parent)
        return FALSE;
    return !HucIsComposited(pWin->drawable.pScreen) || Opacity(pWin) == 0;
}

void
HucClipToVisible(RegionPtr region, WindowPtr pWin, Bool inferiors)
{
    Bool composited = HucIsComposited(pWin->drawable.pScreen);

    for (WindowPtr outer = pWin; outer->parent; outer = outer->parent)
        if (IsIconic(outer))
            RegionEmpty(region);
    RegionIntersect(region, region,
                    inferiors ? &pWin->borderClip : &pWin->clipList);

    /* Redirected windows are missing from the root's clip list as well. */
    if (!pWin->parent && composited)
        for (WindowPtr top = pWin->firstChild; top; top = top->nextSib)
            if (Overlaps(region, top) && !HucIsOverlay(top))
                SubtractBlended(region, top, 0);

    for (; pWin->parent && RegionNotEmpty(region); pWin = pWin->parent) {
        if (pWin->redirectDraw == RedirectDrawNone)
            continue;
        if (IsWithheld(pWin)) {
            RegionEmpty(region);
            return;
        }
        SubtractSiblingsAbove(region, pWin);
        if (pWin->parent->parent)
            RegionIntersect(region, region, &pWin->parent->borderClip);
    }
}
