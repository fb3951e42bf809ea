// SPDX-License-Identifier: GPL-2.0
/*
 * Presses Enter at each SIGUSR1, and measures the time until a new window is
 * on the screen. Prints "closed" when that has gone again.
 */
#include <signal.h>

#include "lib/probe.h"

#define LAUNCH_TIMEOUT 120.0

int main(void)
{
	Display *display = start_probe();
	int keyboard = plug_keyboard(display);
	sigset_t go;

	sigemptyset(&go);
	sigaddset(&go, SIGUSR1);
	sigprocmask(SIG_BLOCK, &go, NULL);
	XSelectInput(display, DefaultRootWindow(display), SubstructureNotifyMask);
	puts("ready");

	for (;;) {
		double pressed;
		XEvent event;

		XSync(display, True);
		sigwaitinfo(&go, NULL);
		pressed = now();
		tap(keyboard, KEY_ENTER);
		print_latency(pressed, await_event(display, MapNotify, pressed + LAUNCH_TIMEOUT,
						   &event));
		if (await_event(display, UnmapNotify, now() + LAUNCH_TIMEOUT, &event))
			puts("closed");
	}
}
