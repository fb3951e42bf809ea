// SPDX-License-Identifier: GPL-2.0
/* A paint program's canvas: it is still until the pointer moves, and then an outline follows. */
#include <stdlib.h>

#include "lib/window.h"

#define OUTLINE_PIXELS 32

static const char usage[] =
	"usage: brush GEOMETRY WORK_MS\n"
	"Spends WORK_MS of CPU time on drawing the outline where the pointer last was.\n"
	"Prints \"window ID\", then \"frame NUMBER TIME\" for each outline.";

int main(int argc, char **argv)
{
	struct window window;
	int x = 0, y = 0;

	if (argc != 3)
		errx(2, "%s", usage);
	setlinebuf(stdout);
	window = open_window("brush", argv[1], PointerMotionMask);
	XSetForeground(window.display, window.gc, 0xffffff);
	for (unsigned long frame = 1;; frame++) {
		XEvent event;

		XWindowEvent(window.display, window.id, PointerMotionMask, &event);
		while (XCheckWindowEvent(window.display, window.id, PointerMotionMask, &event))
			;
		burn_ms(atof(argv[2]));
		XClearArea(window.display, window.id, x, y, OUTLINE_PIXELS + 1, OUTLINE_PIXELS + 1,
			   False);
		x = event.xmotion.x - OUTLINE_PIXELS / 2;
		y = event.xmotion.y - OUTLINE_PIXELS / 2;
		XDrawRectangle(window.display, window.id, window.gc, x, y, OUTLINE_PIXELS,
			       OUTLINE_PIXELS);
		XSync(window.display, False);
		printf("frame %lu %.6f\n", frame, now());
	}
}
