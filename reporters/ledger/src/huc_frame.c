/* SPDX-License-Identifier: MIT */
#include "huc_frame.h"

/* Painting over a younger frame is part of it, as text is on its background. */
#define FRAME_MS 100
/* A plotter never goes back, and yet changes little at a time. */
#define LONGEST_FRAME_MS 1000
/* In one call. A smaller overlap is that of neighbouring tiles or lines of text. */
#define MOST_STEPS 7

uint64_t
huc_region_area(pixman_region32_t *region)
{
    int count;
    const pixman_box32_t *box = pixman_region32_rectangles(region, &count);
    uint64_t area = 0;

    for (; count > 0; count--, box++)
        area += (uint64_t) (box->x2 - box->x1) * (box->y2 - box->y1);
    return area;
}

/*
 * What moves is rubbed out and drawn anew. A server may pass on several such
 * steps at once, and only the first of them goes over what was there.
 */
static bool
paints_over(struct huc_frame *frame, pixman_region32_t *drawn)
{
    pixman_region32_t again;
    uint64_t pixels;

    pixman_region32_init(&again);
    pixman_region32_intersect(&again, &frame->region, drawn);
    pixels = huc_region_area(&again);
    pixman_region32_fini(&again);
    return (MOST_STEPS + 1) * pixels >= huc_region_area(drawn);
}

static bool
has_ended(struct huc_frame *frame, pixman_region32_t *drawn, uint32_t time_ms)
{
    uint32_t age = time_ms - frame->begun_ms;

    return age >= LONGEST_FRAME_MS || (age >= FRAME_MS && paints_over(frame, drawn));
}

uint64_t
huc_frame_add(struct huc_frame *frame, pixman_region32_t *drawn, uint32_t time_ms)
{
    if (!frame->is_open || has_ended(frame, drawn, time_ms)) {
        huc_frame_end(frame);
        pixman_region32_init(&frame->region);
        frame->is_open = true;
        frame->begun_ms = time_ms;
    }
    pixman_region32_union(&frame->region, &frame->region, drawn);
    return huc_region_area(&frame->region);
}

void
huc_frame_end(struct huc_frame *frame)
{
    if (frame->is_open)
        pixman_region32_fini(&frame->region);
    frame->is_open = false;
}
