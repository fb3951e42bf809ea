/* SPDX-License-Identifier: MIT */
/*
 * C_tout: how much of the screen each process changes.
 *
 * A request only notes a box. The boxes of about one frame, a bucket, are then
 * united and clipped to what is visible. A plain sum would reward overdraw,
 * and a union over the whole second would rate one frame like sixty.
 */
#ifdef HAVE_DIX_CONFIG_H
#include <dix-config.h>
#endif

#include <string.h>

#include <linux/huc.h>

#include "extnsionst.h"
#include "pixmapstr.h"

#include "hucint.h"

#define BUCKET_MS 16
#define MAX_TARGETS 64

/* With more boxes than this, a target keeps only their bounds. */
#define MAX_BOXES 16

/* After this many operations on a target, only some are measured. */
#define MANY_OPERATIONS 16

/* In words. Of lists of shapes longer than this, only some are measured. */
#define LONG_LIST 256

/* What one client drew on one window during the bucket. */
typedef struct {
    int client;                 /* by index; it has a process */
    Window window;              /* by ID, as it may not outlive the bucket */
    Bool inferiors;             /* drawn over its children too */
    unsigned operations;
    unsigned nextSample;
    unsigned longLists;
    Bool merged;                /* boxes[0] bounds everything */
    Bool watched;               /* its process was when the target was made */
    uint64_t pixels;            /* about what the boxes cover */
    int count;
    BoxRec boxes[MAX_BOXES];    /* in the window's coordinates */
} Target;

static struct {
    Target targets[MAX_TARGETS];
    int count;
    Target *latest;             /* requests come in runs */
    CARD32 opened;
    CARD32 lastSettled;
    Bool urgent;                /* it may rate a process, or make one watched */
} bucket;

/*
 * By major opcode. Other requests cause damage too, by exposing a background
 * or just by claiming it, but show nothing that the client has made.
 */
static Bool isDrawingRequest[256];

/* Drivers add extensions after ours, so this waits for a client. */
void
HucFindDrawingRequests(void)
{
    static const char *const extensions[] = {
        "RENDER", "MIT-SHM", "Present", "XVideo", "GLX", "DRI2",
        "DOUBLE-BUFFER",
    };

    memset(isDrawingRequest, 0, sizeof(isDrawingRequest));
    for (int opcode = X_ClearArea; opcode <= X_ImageText16; opcode++)
        isDrawingRequest[opcode] = opcode != X_GetImage;
    for (size_t i = 0; i < ARRAY_SIZE(extensions); i++) {
        ExtensionEntry *extension = CheckExtension(extensions[i]);

        if (extension)
            isDrawingRequest[extension->base] = TRUE;
    }
}

static WindowPtr
LookupWindow(Window id)
{
    void *pWin;

    if (dixLookupResourceByType(&pWin, id, RT_WINDOW, serverClient,
                                DixGetAttrAccess) != Success)
        return NULL;
    return pWin;
}

static void
SettleTarget(Target *target, RegionPtr lit, uint64_t litPixels)
{
    struct huc_process *process = hucProcesses[target->client];
    WindowPtr pWin = LookupWindow(target->window);
    RegionRec region;
    uint64_t pixels;

    if (!pWin || !pWin->viewable)
        return;
    RegionInitBoxes(&region, target->boxes, target->count);
    RegionTranslate(&region, pWin->drawable.x, pWin->drawable.y);
    RegionIntersect(&region, &region, &lit[pWin->drawable.pScreen->myNum]);
    HucClipToVisible(&region, pWin, target->inferiors);
    pixels = HucRegionArea(&region);
    if (pixels && !HucIsBackground(pWin))
        huc_ledger_frame(hucLedger, process,
                         HucAddToFrame(target->client, &region, bucket.opened));
    huc_ledger_output(hucLedger, process, pixels, litPixels);
    RegionUninit(&region);
}

void
HucSettle(void)
{
    RegionRec lit[MAXSCREENS];
    struct huc_process *compositor = NULL;
    uint64_t litPixels = 0;

    for (int i = 0; i < screenInfo.numScreens; i++) {
        HucInitLitRegion(&lit[i], screenInfo.screens[i]);
        litPixels += HucRegionArea(&lit[i]);
        if (!compositor)
            compositor = HucCompositor(screenInfo.screens[i]);
    }
    huc_ledger_set_compositor(hucLedger, compositor);

    for (int i = 0; i < bucket.count; i++)
        SettleTarget(&bucket.targets[i], lit, litPixels);

    for (int i = 0; i < screenInfo.numScreens; i++)
        RegionUninit(&lit[i]);
    bucket.count = 0;
    bucket.latest = NULL;
    bucket.urgent = FALSE;
    bucket.lastSettled = GetTimeInMillis();
}

/* A rated process's bucket waits for the server to wake for another reason. */
void
HucSettleIfDue(void)
{
    if (bucket.count && GetTimeInMillis() - bucket.opened >= BUCKET_MS)
        HucSettle();
}

int
HucSettleTimeout(void)
{
    CARD32 elapsed;

    if (!bucket.urgent)
        return -1;
    elapsed = GetTimeInMillis() - bucket.lastSettled;
    return elapsed < BUCKET_MS ? BUCKET_MS - elapsed : 0;
}

static inline Bool
IsTarget(const Target *target, int client, Window window)
{
    return target->window == window && target->client == client;
}

static _X_COLD Target *
SwitchTarget(int client, Window window)
{
    struct huc_process *process = hucProcesses[client];
    Target *target;

    for (int i = 0; i < bucket.count; i++)
        if (IsTarget(&bucket.targets[i], client, window))
            return &bucket.targets[i];

    if (bucket.count == MAX_TARGETS)
        HucSettle();
    if (!bucket.count)
        bucket.opened = GetTimeInMillis();
    if (!huc_process_has_output(process))
        bucket.urgent = TRUE;
    if (huc_process_draws(process))
        huc_ledger_input(hucLedger, process);
    target = &bucket.targets[bucket.count++];
    *target = (Target) { .client = client, .window = window,
                         .watched = huc_process_is_watched(process) };
    return target;
}

static inline Target *
FindTarget(int client, Window window)
{
    Target *target = bucket.latest;

    if (!target || !IsTarget(target, client, window))
        target = bucket.latest = SwitchTarget(client, window);
    return target;
}

/* Where to note the current request's drawing; NULL if it earns nothing. */
static inline Target *
CurrentTarget(DrawablePtr pDrawable)
{
    struct huc_process *process;
    ClientPtr client;

    if (pDrawable->type != DRAWABLE_WINDOW)
        return NULL;
    client = GetCurrentClient();
    if (!client || !isDrawingRequest[client->majorOp])
        return NULL;
    process = hucProcesses[client->index];
    if (!process || process == huc_ledger_compositor(hucLedger))
        return NULL;
    return FindTarget(client->index, pDrawable->id);
}

static inline void
Extend(BoxPtr bounds, BoxRec box)
{
    bounds->x1 = min(bounds->x1, box.x1);
    bounds->y1 = min(bounds->y1, box.y1);
    bounds->x2 = max(bounds->x2, box.x2);
    bounds->y2 = max(bounds->y2, box.y2);
}

static inline uint64_t
BoxArea(BoxRec box)
{
    return (uint64_t) (box.x2 - box.x1) * (box.y2 - box.y1);
}

/*
 * Drawing in the same few places again must not bring on the bounds, or two
 * spinners in far corners would fill their window by spinning faster.
 */
static inline Bool
HasBox(const Target *target, BoxRec box)
{
    for (int i = 0; i < target->count; i++) {
        const BoxRec *held = &target->boxes[i];

        if (held->x1 <= box.x1 && box.x2 <= held->x2 &&
            held->y1 <= box.y1 && box.y2 <= held->y2)
            return TRUE;
    }
    return FALSE;
}

static inline void
AddBox(Target *target, BoxRec box, int subWindowMode)
{
    if (box.x1 >= box.x2 || box.y1 >= box.y2)
        return;
    if (subWindowMode == IncludeInferiors)
        target->inferiors = TRUE;
    if (HasBox(target, box))
        return;
    /* A sample in a new place stands for operations that were not measured. */
    if (target->count == MAX_BOXES ||
        (target->count && target->operations > MANY_OPERATIONS)) {
        while (target->count > 1)
            Extend(target->boxes, target->boxes[--target->count]);
        target->merged = TRUE;
    }
    if (target->merged) {
        Extend(target->boxes, box);
        target->pixels = BoxArea(target->boxes[0]);
    }
    else {
        target->boxes[target->count++] = box;
        target->pixels += BoxArea(box);
    }
    if (!target->watched && target->pixels >= HUC_AREA_WATCHED)
        bucket.urgent = TRUE;
}

static Bool
IsLongList(ClientPtr client)
{
    return client->req_len > LONG_LIST &&
        client->majorOp >= X_PolyPoint && client->majorOp <= X_PolyFillArc;
}

/*
 * Finding the bounds of text or of a thousand points can cost as much as
 * drawing them. Once a target keeps only bounds, a few operations tell as much
 * as all would, so the gap between samples grows with their number.
 */
Bool
HucSamplesDrawing(DrawablePtr pDrawable)
{
    Target *target = CurrentTarget(pDrawable);

    if (!target || ++target->operations < target->nextSample)
        return FALSE;
    if (target->operations >= MANY_OPERATIONS)
        target->nextSample = target->operations + target->operations / 2;
    return !IsLongList(GetCurrentClient()) ||
        target->longLists++ % MAX_BOXES == 0;
}

void
HucDrawBox(DrawablePtr pDrawable, const BoxRec *box, int subWindowMode)
{
    Target *target = CurrentTarget(pDrawable);
    int x = pDrawable->x, y = pDrawable->y;

    if (target)
        AddBox(target, HucBox(box->x1 - x, box->y1 - y,
                              box->x2 - x, box->y2 - y), subWindowMode);
}

void
HucDrawArea(DrawablePtr pDrawable, int x, int y, int width, int height,
            int subWindowMode)
{
    Target *target = CurrentTarget(pDrawable);

    if (target)
        AddBox(target, HucBox(x, y, x + width, y + height), subWindowMode);
}

void
HucDrawRects(DrawablePtr pDrawable, int count, const xRectangle *rects,
             int subWindowMode)
{
    if (!HucSamplesDrawing(pDrawable))
        return;
    for (; count > 0; count--, rects++)
        HucDrawArea(pDrawable, rects->x, rects->y, rects->width, rects->height,
                    subWindowMode);
}

void
HucPresentPixmap(WindowPtr pWin, PixmapPtr pPixmap, RegionPtr update,
                 int x, int y)
{
    BoxRec box;

    if (!pPixmap)
        return;
    box = update ? *RegionExtents(update) :
        HucBox(0, 0, pPixmap->drawable.width, pPixmap->drawable.height);
    HucDrawArea(&pWin->drawable, x + box.x1, y + box.y1,
                box.x2 - box.x1, box.y2 - box.y1, ClipByChildren);
}

/*
 * A window that appears counts as drawn by its owner, who must now fill it.
 * Its clip is not valid yet, but will be when the bucket is settled.
 */
void
HucRealizeWindow(WindowPtr pWin)
{
    struct huc_process *owner = HucOwner(pWin->drawable.id);

    if (!owner || !pWin->viewable)
        return;
    if (HucOwner(pWin->parent->drawable.id) != owner)
        AddBox(FindTarget(CLIENT_ID(pWin->drawable.id), pWin->drawable.id),
               HucBox(0, 0, pWin->drawable.width, pWin->drawable.height),
               IncludeInferiors);
}

/* A new window cannot appear until the window manager has had the CPU. */
void
HucMapRequested(struct huc_process *manager, Window window)
{
    WindowPtr pWin = LookupWindow(window);
    uint64_t litPixels, pixels;

    if (!pWin || HucWindowManager(pWin->drawable.pScreen) != manager)
        return;
    litPixels = HucLitArea(pWin->drawable.pScreen);
    pixels = (uint64_t) pWin->drawable.width * pWin->drawable.height;
    pixels = min(pixels, litPixels);
    if (!HucIsBackground(pWin))
        huc_ledger_frame(hucLedger, manager, HucPlainArea(pixels));
    huc_ledger_manage(hucLedger, manager, pixels, litPixels);
}
