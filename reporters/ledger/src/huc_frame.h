/* SPDX-License-Identifier: MIT */
/*
 * What one frame of a client changes. This needs pixman, so it is built into
 * the servers that have that, and is no part of the library.
 *
 * An X client does not say where its frames end, and a slow one draws each in
 * many pieces. So a frame is the union of what a client draws until it goes
 * back over what it has drawn. A pause says nothing: the client may be starved.
 */
#ifndef HUC_FRAME_H
#define HUC_FRAME_H

#include <stdbool.h>
#include <stdint.h>

#include <pixman.h>

/* All zeros is a client that has not drawn. */
struct huc_frame {
    bool is_open;               /* the other fields are valid */
    pixman_region32_t region;
    uint32_t begun_ms;
};

/* Returns the pixels of the frame so far. The clock may wrap. */
uint64_t huc_frame_add(struct huc_frame *frame, pixman_region32_t *drawn,
                       uint32_t time_ms);

/* Frees what the frame holds. It may be used again. */
void huc_frame_end(struct huc_frame *frame);

uint64_t huc_region_area(pixman_region32_t *region);

#endif
