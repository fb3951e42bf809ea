// SPDX-License-Identifier: GPL-2.0
/* Measures the time from a key on an emulated keyboard to a change in a window. */
#include "lib/probe.h"

#include <X11/extensions/Xdamage.h>

#define ECHO_TIMEOUT 10.0
#define CYCLE 4

static const char usage[] =
	"usage: key-latency WINDOW KEYS INTERVAL_MS\n"
	"Types letters and backspace in turn into WINDOW, which must have the focus and be\n"
	"otherwise still. With 0 KEYS it never stops, and with WINDOW 0 it only types.";

/* An editor that has fallen behind would draw nothing for a letter deleted and typed again. */
static const int typed[CYCLE] = { KEY_X, KEY_BACKSPACE, KEY_Z, KEY_BACKSPACE };

/* Forgets the changes so far. Returns false if there were none since the last time. */
static bool forget_changes(Display *display, Damage damage, int notify)
{
	XEvent event;

	if (!XCheckTypedEvent(display, notify, &event))
		return false;
	XDamageSubtract(display, damage, None, None);
	/* Keep a notice that comes meanwhile: no other follows until the next subtraction. */
	XSync(display, False);
	return true;
}

int main(int argc, char **argv)
{
	int keyboard, first_event, first_error, notify;
	double interval, due;
	Display *display;
	Damage damage;
	Window window;
	XEvent event;

	if (argc != 4)
		errx(2, "%s", usage);
	window = strtoul(argv[1], NULL, 0);
	interval = atof(argv[3]) / 1e3;
	display = start_probe();
	if (!XDamageQueryExtension(display, &first_event, &first_error))
		errx(1, "the server lacks DAMAGE");
	notify = first_event + XDamageNotify;
	damage = window ? XDamageCreate(display, window, XDamageReportNonEmpty) : None;
	keyboard = plug_keyboard(display);
	puts("ready");

	due = now();
	for (long key = 1, keys = atol(argv[2]); !keys || key <= keys; key++) {
		double pressed;
		bool echoed;

		/* The server is left asleep before the key, as it would be without a probe. */
		due = fmax(due + jittered(interval), now() + interval / 2);
		sleep_until(due - interval / 4);
		while (forget_changes(display, damage, notify))
			due = fmax(due, now() + interval / 4);
		sleep_until(due);
		while (forget_changes(display, damage, notify))
			;

		pressed = now();
		tap(keyboard, typed[(key - 1) % CYCLE]);
		if (!window)
			continue;
		echoed = await_event(display, notify, pressed + ECHO_TIMEOUT, &event);
		print_latency(pressed, echoed);
		if (echoed)
			XPutBackEvent(display, &event);
	}
	return 0;
}
