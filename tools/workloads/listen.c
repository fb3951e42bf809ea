// SPDX-License-Identifier: GPL-2.0
/* Gets input events by fair means or foul, and draws nothing. */
#include <stdlib.h>
#include <string.h>

#include <X11/Xlib.h>
#include <X11/extensions/XInput2.h>

#include "lib/window.h"

static const char usage[] =
	"usage: listen GEOMETRY HOW [WINDOW]\n"
	"  core    keys, buttons and motion in its own window\n"
	"  xi2     the same through XInput 2\n"
	"  raw     raw events from every device\n"
	"  game    raw events, with the pointer grabbed\n"
	"  snoop   keys in another client's WINDOW\n"
	"  self    keys that it sends to itself\n"
	"Prints \"window ID\" and \"ready\", then \"event TIME\" for each event.";

static void select_xi2(Display *display, Window window, int key, int button, int motion)
{
	unsigned char bits[XIMaskLen(XI_LASTEVENT)] = { 0 };
	XIEventMask mask = { XIAllMasterDevices, sizeof(bits), bits };
	int major = 2, minor = 2;

	if (XIQueryVersion(display, &major, &minor) != Success)
		errx(1, "the server lacks XInput 2");
	XISetMask(bits, key);
	XISetMask(bits, button);
	XISetMask(bits, motion);
	XISelectEvents(display, window, &mask, 1);
}

static void select_raw(Display *display)
{
	select_xi2(display, DefaultRootWindow(display), XI_RawKeyPress,
		   XI_RawButtonPress, XI_RawMotion);
}

/* The grab fails until the window manager has mapped the frame too. */
static void grab_pointer(const struct window *window)
{
	while (XGrabPointer(window->display, window->id, False, NoEventMask, GrabModeAsync,
			    GrabModeAsync, window->id, None, CurrentTime) != GrabSuccess)
		sleep_until(now() + 0.05);
}

static void send_self_a_key(const struct window *window)
{
	XEvent event = { .xkey = { .type = KeyPress, .window = window->id, .keycode = 38 } };

	sleep_until(now() + 0.1);
	XSendEvent(window->display, window->id, False, NoEventMask, &event);
}

int main(int argc, char **argv)
{
	const char *how = argc > 2 ? argv[2] : "";
	struct window window;
	XEvent event;

	if (argc < 3)
		errx(2, "%s", usage);
	setlinebuf(stdout);
	window = open_window(how, argv[1], NoEventMask);
	if (!strcmp(how, "core")) {
		XSelectInput(window.display, window.id,
			     KeyPressMask | ButtonPressMask | PointerMotionMask);
	} else if (!strcmp(how, "xi2")) {
		select_xi2(window.display, window.id, XI_KeyPress, XI_ButtonPress, XI_Motion);
	} else if (!strcmp(how, "raw")) {
		select_raw(window.display);
	} else if (!strcmp(how, "game")) {
		select_raw(window.display);
		grab_pointer(&window);
	} else if (!strcmp(how, "snoop") && argc == 4) {
		XSelectInput(window.display, strtoul(argv[3], NULL, 0), KeyPressMask);
	} else if (strcmp(how, "self")) {
		errx(2, "%s", usage);
	}
	XSync(window.display, True);
	puts("ready");

	for (;;) {
		if (!strcmp(how, "self"))
			send_self_a_key(&window);
		XNextEvent(window.display, &event);
		if (event.type != MappingNotify)
			printf("event %.6f\n", now());
	}
}
