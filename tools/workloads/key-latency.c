// SPDX-License-Identifier: GPL-2.0
/* Measures the time from a key on an emulated keyboard to a change in a window. */
#include "lib/probe.h"

#include <signal.h>

#include <X11/extensions/Xdamage.h>

#define ECHO_TIMEOUT 10.0
#define SWITCH_TIMEOUT 60.0
#define ALT_HELD 0.05
#define CYCLE 4

static const char usage[] =
	"usage: key-latency WINDOW KEYS INTERVAL_MS [alt-tab]\n"
	"Types letters and backspace in turn into WINDOW, which must have the focus and be\n"
	"otherwise still. With 0 KEYS it never stops, and with WINDOW 0 it only types.\n"
	"With alt-tab it first types into whatever has the focus. On SIGUSR1 it presses\n"
	"Alt-Tab, and prints \"switch MS TIME\" once that has given WINDOW the keyboard.";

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

static void type_until_signalled(int keyboard, double interval)
{
	struct timespec pause;
	sigset_t signals;
	int key = 0;

	sigemptyset(&signals);
	sigaddset(&signals, SIGUSR1);
	sigprocmask(SIG_BLOCK, &signals, NULL);
	do {
		tap(keyboard, typed[key++ % CYCLE]);
		pause = to_timespec(jittered(interval));
	} while (sigtimedwait(&signals, NULL, &pause) < 0);
}

static void alt_tab_to(Display *display, Window window, int keyboard)
{
	double pressed = now();
	XEvent event;

	XSelectInput(display, window, FocusChangeMask);
	XFlush(display);
	emit(keyboard, EV_KEY, KEY_LEFTALT, 1);
	tap(keyboard, KEY_TAB);
	sleep_until(pressed + ALT_HELD);
	emit(keyboard, EV_KEY, KEY_LEFTALT, 0);
	/* Keys go to the window manager for as long as it holds its grab. */
	do {
		if (!await_event(display, FocusIn, pressed + SWITCH_TIMEOUT, &event))
			errx(1, "Alt-Tab did not lead to the window");
	} while (event.xfocus.mode != NotifyNormal && event.xfocus.mode != NotifyUngrab);
	printf("switch %.3f %.6f\n", (now() - pressed) * 1e3, pressed);
}

int main(int argc, char **argv)
{
	int keyboard, first_event, first_error, notify;
	double interval, due;
	Display *display;
	Damage damage;
	Window window;
	XEvent event;

	if (argc != 4 && (argc != 5 || strcmp(argv[4], "alt-tab")))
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
	if (argc == 5) {
		type_until_signalled(keyboard, interval);
		alt_tab_to(display, window, keyboard);
	}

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
