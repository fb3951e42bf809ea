/* SPDX-License-Identifier: GPL-2.0 */
/* Memory that a program really uses. */
#ifndef WORKLOADS_HEAP_H
#define WORKLOADS_HEAP_H

#include <err.h>
#include <stdlib.h>
#include <string.h>

#define MIB (1 << 20)
#define PAGE 4096
/* So much of each page is noise, so that zram needs a third of the room, as it usually does. */
#define NOISE 1280

struct heap {
	char *bytes;
	size_t mib;
};

static inline struct heap make_heap(size_t mib)
{
	struct heap heap = { .bytes = malloc(mib * MIB + 1), .mib = mib };
	char noise[NOISE];

	if (!heap.bytes)
		err(1, "%zu MiB", mib);
	for (int i = 0; i < NOISE; i++)
		noise[i] = lrand48();
	for (size_t at = 0; at < mib * MIB; at += PAGE)
		memcpy(heap.bytes + at, noise, NOISE);
	return heap;
}

/* Writes to each page from one MiB up to another. */
static inline void touch_heap(struct heap heap, size_t from, size_t to)
{
	for (size_t at = from * MIB; at < to * MIB; at += PAGE)
		((volatile char *)heap.bytes)[at]++;
}

#endif
