// SPDX-License-Identifier: GPL-2.0
/*
 * usage: drag-latency X Y
 *
 * Grips the title bar at X, Y and drags its window to and fro, a step each
 * 25 ms or as fast as it follows. Measures the time from a step to the move.
 */
#include "lib/probe.h"

#define STEP_SECONDS 0.025
#define STEP_PIXELS 8
#define STEPS_ONE_WAY 20
/* Further than a window manager needs before it takes a press for a drag. */
#define THRESHOLD_PIXELS 40
#define MOVE_TIMEOUT 10.0

static void slowly(int tablet, int type, int code, int value)
{
	emit(tablet, type, code, value);
	sleep_until(now() + 0.15);
}

int main(int argc, char **argv)
{
	Display *display;
	int tablet, x;
	double due;

	if (argc != 3)
		errx(2, "usage: drag-latency X Y");
	x = atoi(argv[1]);
	display = start_probe();
	XSelectInput(display, DefaultRootWindow(display), SubstructureNotifyMask);
	tablet = plug_tablet(display);

	emit(tablet, EV_ABS, ABS_Y, atoi(argv[2]));
	slowly(tablet, EV_ABS, ABS_X, x);
	slowly(tablet, EV_KEY, BTN_LEFT, 1);
	for (int i = 0; i < 2; i++)
		slowly(tablet, EV_ABS, ABS_X, x += THRESHOLD_PIXELS);
	XSync(display, True);
	puts("ready");

	due = now();
	for (long step = 0;; step++) {
		XEvent event;
		double given;

		sleep_until(due = fmax(due + jittered(STEP_SECONDS), now() + STEP_SECONDS / 4));
		while (XPending(display))
			XNextEvent(display, &event);
		x += step / STEPS_ONE_WAY % 2 ? -STEP_PIXELS : STEP_PIXELS;
		given = now();
		emit(tablet, EV_ABS, ABS_X, x);
		print_latency(given, await_event(display, ConfigureNotify, given + MOVE_TIMEOUT,
						 &event));
	}
}
