// SPDX-License-Identifier: GPL-2.0
/* Maps a window now and then, and measures how long the window manager takes over it. */
#include "lib/probe.h"

#define MAP_TIMEOUT 30.0

int main(int argc, char **argv)
{
	Display *display;

	if (argc != 2)
		errx(2, "usage: map-latency INTERVAL_MS");
	display = start_probe();
	puts("ready");

	for (;;) {
		Window window = XCreateSimpleWindow(display, DefaultRootWindow(display),
						    40, 40, 120, 80, 0, 0, 0);
		double asked;
		XEvent event;

		XSelectInput(display, window, StructureNotifyMask);
		XSync(display, True);
		sleep_until(now() + jittered(atof(argv[1]) / 1e3));
		asked = now();
		XMapWindow(display, window);
		print_latency(asked, await_event(display, MapNotify, asked + MAP_TIMEOUT, &event));
		XDestroyWindow(display, window);
	}
}
