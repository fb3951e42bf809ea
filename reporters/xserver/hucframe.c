/* SPDX-License-Identifier: MIT */
/* The area of each client's frame, at 96 dpi. */
#ifdef HAVE_DIX_CONFIG_H
#include <dix-config.h>
#endif

#include <string.h>

#include <X11/Xatom.h>

#include "propertyst.h"

#include "huc_frame.h"
#include "hucint.h"

#define PLAIN_DPI 96
/* No desktop scales by more than four. */
#define HIGHEST_DPI (4 * PLAIN_DPI)

/* By client index. */
static struct huc_frame frames[MAXCLIENTS];

static unsigned dpi;

/* The resources are lines of text, with no terminator after the last. */
static unsigned
ParseDpi(const char *text, size_t length)
{
    static const char key[] = "Xft.dpi:";
    const char *end = text + length;
    unsigned value = 0;

    while ((size_t) (end - text) < strlen(key) || memcmp(text, key, strlen(key))) {
        text = memchr(text, '\n', end - text);
        if (!text)
            return PLAIN_DPI;
        text++;
    }
    text += strlen(key);
    while (text < end && (*text == ' ' || *text == '\t'))
        text++;
    for (; text < end && *text >= '0' && *text <= '9'; text++)
        value = min(value * 10 + (*text - '0'), HIGHEST_DPI);
    return max(value, PLAIN_DPI);
}

/* Toolkits scale by Xft.dpi, and ignore the size that a monitor claims. */
static void
PropertyChanged(CallbackListPtr *list, void *closure, void *data)
{
    const PropertyStateRec *change = data;
    const PropertyRec *prop = change->prop;

    if (prop->propertyName != XA_RESOURCE_MANAGER ||
        change->win != screenInfo.screens[0]->root)
        return;
    dpi = change->state == PropertyNewValue && prop->format == 8 && prop->size ?
        ParseDpi(prop->data, prop->size) : PLAIN_DPI;
}

Bool
HucFollowDpi(void)
{
    dpi = PLAIN_DPI;
    return AddCallback(&PropertyStateCallback, PropertyChanged, NULL);
}

uint64_t
HucPlainArea(uint64_t pixels)
{
    return pixels * PLAIN_DPI * PLAIN_DPI / (dpi * dpi);
}

uint64_t
HucAddToFrame(int client, RegionPtr drawn, CARD32 time)
{
    const BoxRec *box = RegionRects(drawn);
    int count = RegionNumRects(drawn);
    pixman_box32_t *boxes = xallocarray(count, sizeof(*boxes));
    pixman_region32_t wide;
    uint64_t pixels;

    if (!boxes)
        return 0;
    for (int i = 0; i < count; i++, box++)
        boxes[i] = (pixman_box32_t) { box->x1, box->y1, box->x2, box->y2 };
    pixman_region32_init_rects(&wide, boxes, count);
    free(boxes);
    pixels = huc_frame_add(&frames[client], &wide, time);
    pixman_region32_fini(&wide);
    return HucPlainArea(pixels);
}

void
HucForgetFrame(int client)
{
    huc_frame_end(&frames[client]);
}
