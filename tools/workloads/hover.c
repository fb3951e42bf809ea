// SPDX-License-Identifier: GPL-2.0
/*
 * usage: hover X Y
 *
 * Prints "ready", and then moves the pointer to and fro on the right of X, Y, without end and
 * with no button down.
 */
#include "lib/probe.h"

#define STEP_SECONDS 0.02
#define STEP_PIXELS 4
#define STEPS_ONE_WAY 25

int main(int argc, char **argv)
{
	int tablet, x;

	if (argc != 3)
		errx(2, "usage: hover X Y");
	x = atoi(argv[1]);
	tablet = plug_tablet(start_probe());
	emit(tablet, EV_ABS, ABS_Y, atoi(argv[2]));
	puts("ready");
	for (long step = 0;; step++) {
		x += step / STEPS_ONE_WAY % 2 ? -STEP_PIXELS : STEP_PIXELS;
		emit(tablet, EV_ABS, ABS_X, x);
		sleep_until(now() + jittered(STEP_SECONDS));
	}
}
