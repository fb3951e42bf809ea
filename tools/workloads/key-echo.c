// SPDX-License-Identifier: GPL-2.0
/*
 * usage: key-echo GEOMETRY WORK_MS [HEAP_MIB]
 *
 * The least that an editor is: it sleeps until a key comes, spends WORK_MS of CPU
 * time on it, goes over HEAP_MIB of memory, and changes the colour of a small square.
 * Prints "window ID".
 */
#include <stdlib.h>

#include "lib/heap.h"
#include "lib/window.h"

int main(int argc, char **argv)
{
	struct window window;
	unsigned long keys = 0;
	struct heap heap;
	XEvent event;

	if (argc != 3 && argc != 4)
		errx(2, "usage: key-echo GEOMETRY WORK_MS [HEAP_MIB]");
	heap = make_heap(argc == 4 ? atoi(argv[3]) : 0);
	window = open_window("key-echo", argv[1], KeyPressMask);
	for (;;) {
		XNextEvent(window.display, &event);
		if (event.type != KeyPress)
			continue;
		burn_ms(atof(argv[2]));
		touch_heap(heap, 0, heap.mib);
		XSetForeground(window.display, window.gc, frame_colour(++keys));
		XFillRectangle(window.display, window.id, window.gc, 0, 0, 16, 16);
	}
}
