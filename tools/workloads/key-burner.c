// SPDX-License-Identifier: GPL-2.0
/*
 * usage: key-burner [GEOMETRY [THREADS]]
 *
 * Takes keys and all the CPU it can get. Prints "window ID", then "key TIME"
 * for each key, which it echoes by changing the colour of a small square.
 */
#include <pthread.h>
#include <stdlib.h>

#include "lib/window.h"

static void *burn(void *unused)
{
	for (;;)
		burn_ms(1000);
	return unused;
}

int main(int argc, char **argv)
{
	struct window window;
	unsigned long keys = 0;
	XEvent event;

	setlinebuf(stdout);
	window = open_window("key-burner", argc > 1 ? argv[1] : DEFAULT_GEOMETRY,
			     KeyPressMask);
	for (int threads = argc > 2 ? atoi(argv[2]) : 1; threads > 1; threads--) {
		pthread_t thread;

		if (pthread_create(&thread, NULL, burn, NULL))
			errx(1, "cannot start a thread");
	}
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
