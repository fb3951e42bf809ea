// SPDX-License-Identifier: GPL-2.0
/* Prints "ready", then "change TIME" when a window's pixels change, at most 50 times a second. */
#include "lib/probe.h"

#include <X11/extensions/Xdamage.h>

#define PAUSE 0.02

int main(int argc, char **argv)
{
	int first_event, first_error;
	Display *display;
	Damage damage;
	XEvent event;

	if (argc != 2)
		errx(2, "usage: window-changes WINDOW");
	display = start_probe();
	if (!XDamageQueryExtension(display, &first_event, &first_error))
		errx(1, "the server lacks DAMAGE");
	damage = XDamageCreate(display, strtoul(argv[1], NULL, 0), XDamageReportNonEmpty);
	puts("ready");
	for (;;) {
		XNextEvent(display, &event);
		if (event.type != first_event + XDamageNotify)
			continue;
		printf("change %.6f\n", now());
		sleep_until(now() + PAUSE);
		XDamageSubtract(display, damage, None, None);
	}
}
