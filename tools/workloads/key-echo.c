// SPDX-License-Identifier: GPL-2.0
/*
 * usage: key-echo GEOMETRY WORK_MS
 *
 * The least that an editor is: it sleeps until a key comes, spends WORK_MS of CPU
 * time on it, and changes the colour of a small square. Prints "window ID".
 */
#include <stdlib.h>

#include "lib/window.h"

int main(int argc, char **argv)
{
	struct window window;
	unsigned long keys = 0;
	XEvent event;

	if (argc != 3)
		errx(2, "usage: key-echo GEOMETRY WORK_MS");
	window = open_window("key-echo", argv[1], KeyPressMask);
	for (;;) {
		XNextEvent(window.display, &event);
		if (event.type != KeyPress)
			continue;
		burn_ms(atof(argv[2]));
		XSetForeground(window.display, window.gc, frame_colour(++keys));
		XFillRectangle(window.display, window.id, window.gc, 0, 0, 16, 16);
	}
}
