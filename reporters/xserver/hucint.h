/* SPDX-License-Identifier: MIT */
/* What the reporter's files share. All of it runs on the main thread. */
#ifndef HUCINT_H
#define HUCINT_H

#include "dixstruct.h"
#include "scrnintstr.h"
#include "windowstr.h"

#include "huc_ledger.h"
#include "huchooks.h"

static inline short
HucCoordinate(int64_t value)
{
    return max(MINSHORT, min(value, MAXSHORT));
}

/* A box from coordinates that a client chose, which may not fit in one. */
static inline BoxRec
HucBox(int64_t x1, int64_t y1, int64_t x2, int64_t y2)
{
    return (BoxRec) { HucCoordinate(x1), HucCoordinate(y1),
                      HucCoordinate(x2), HucCoordinate(y2) };
}

/* hucinit.c */

extern struct huc_ledger *hucLedger;

/* By client index. NULL for the server itself and for remote clients. */
extern struct huc_process *hucProcesses[MAXCLIENTS];

static inline struct huc_process *
HucOwner(XID resource)
{
    return hucProcesses[CLIENT_ID(resource)];
}

/* hucframe.c */

Bool HucFollowDpi(void);

/* So many of the screen's pixels, in pixels at 96 dpi. */
uint64_t HucPlainArea(uint64_t pixels);

/* A client, by index, drew a region. Returns the plain area of its frame so far. */
uint64_t HucAddToFrame(int client, RegionPtr drawn, CARD32 time);
void HucForgetFrame(int client);

/* hucinput.c */

void HucEventSent(struct huc_process *process, const xEvent *event);

/* The current client sends a ClientMessage about this window. */
void HucMessageSent(struct huc_process *process, Window window);

/* hucoutput.c */

void HucFindDrawingRequests(void);
void HucMapRequested(struct huc_process *manager, Window window);

/* Enters the open bucket of drawing in the ledger: now, or if it is due. */
void HucSettle(void);
void HucSettleIfDue(void);

/* Milliseconds until an unrated or unwatched process needs HucSettle(), or -1. */
int HucSettleTimeout(void);

/* hucroles.c: each returns NULL while nobody has the role */

struct huc_process *HucWindowManager(ScreenPtr pScreen);
struct huc_process *HucCompositor(ScreenPtr pScreen);

Bool HucIsComposited(ScreenPtr pScreen);
Bool HucIsOverlay(WindowPtr pWin);

/* hucscreen.c */

/* Initialises a region to the part of a screen that a lit monitor shows. */
void HucInitLitRegion(RegionPtr region, ScreenPtr pScreen);
uint64_t HucRegionArea(RegionPtr region);
uint64_t HucLitArea(ScreenPtr pScreen);

/* Whether another virtual terminal is showing. */
Bool HucIsAway(void);

/* hucvisible.c */

void HucInitAtoms(void);

/* Whether a window is the root, a desktop window, or inside a desktop window. */
Bool HucIsBackground(WindowPtr pWin);

/* Removes from a region of a window whatever other windows hide. */
void HucClipToVisible(RegionPtr region, WindowPtr pWin, Bool inferiors);

#endif
