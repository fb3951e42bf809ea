// SPDX-License-Identifier: GPL-2.0
/*
 * usage: key-burner [GEOMETRY]
 *
 * Takes keys and all the CPU it can get. Prints "window ID", then "key TIME"
 * for each key, which it echoes by changing the colour of a small square.
 */
#include "lib/window.h"

int main(int argc, char **argv)
{
	struct window window;
	unsigned long keys = 0;
	XEvent event;

	setlinebuf(stdout);
	window = open_window("key-burner", argc > 1 ? argv[1] : DEFAULT_GEOMETRY,
			     KeyPressMask);
	for (;;) {
		burn_ms(1);
		while (XCheckTypedEvent(window.display, KeyPress, &event)) {
			XSetForeground(window.display, window.gc, frame_colour(++keys));
			XFillRectangle(window.display, window.id, window.gc, 0, 0, 16, 16);
			XFlush(window.display);
			printf("key %.6f\n", now());
		}
	}
}
