// SPDX-License-Identifier: GPL-2.0
/* Measures the time from a key on an emulated keyboard to a change in a window. */
#include <fcntl.h>
#include <poll.h>
#include <sched.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <X11/Xlib.h>
#include <X11/extensions/XInput2.h>
#include <X11/extensions/Xdamage.h>
#include <linux/uinput.h>

#include "lib/window.h"

#define KEYBOARD_NAME "key-latency"
#define PLUG_TIMEOUT 60.0
#define ECHO_TIMEOUT 5.0

static const char usage[] =
	"usage: key-latency WINDOW KEYS INTERVAL_MS\n"
	"Prints \"ready\", types x KEYS times into WINDOW, which must have the focus\n"
	"and be otherwise still, and prints \"latency MS\" or \"lost\" for each key.";

static int plug_keyboard(void)
{
	struct uinput_setup setup = { .id.bustype = BUS_VIRTUAL, .name = KEYBOARD_NAME };
	int keyboard = open("/dev/uinput", O_WRONLY);

	if (keyboard < 0 || ioctl(keyboard, UI_SET_EVBIT, EV_KEY))
		err(1, "/dev/uinput");
	/* udev takes a device for a keyboard only if it has the usual keys. */
	for (int key = KEY_ESC; key <= KEY_SPACE; key++)
		ioctl(keyboard, UI_SET_KEYBIT, key);
	if (ioctl(keyboard, UI_DEV_SETUP, &setup) || ioctl(keyboard, UI_DEV_CREATE))
		err(1, "cannot create a keyboard");
	return keyboard;
}

static bool server_has_keyboard(Display *display)
{
	int count;
	XIDeviceInfo *devices = XIQueryDevice(display, XIAllDevices, &count);
	bool found = false;

	for (int i = 0; i < count; i++)
		found |= devices[i].enabled && !strcmp(devices[i].name, KEYBOARD_NAME);
	XIFreeDeviceInfo(devices);
	return found;
}

static void tap(int keyboard, int key)
{
	struct input_event events[] = {
		{ .type = EV_KEY, .code = key, .value = 1 }, { .type = EV_SYN },
		{ .type = EV_KEY, .code = key, .value = 0 }, { .type = EV_SYN },
	};

	if (write(keyboard, events, sizeof(events)) != sizeof(events))
		err(1, "cannot type");
}

static bool await_event(Display *display, int type, double deadline)
{
	struct pollfd server = { .fd = ConnectionNumber(display), .events = POLLIN };
	XEvent event;

	while (!XCheckTypedEvent(display, type, &event)) {
		double left = deadline - now();

		if (left <= 0)
			return false;
		poll(&server, 1, left * 1e3 + 1);
	}
	return true;
}

int main(int argc, char **argv)
{
	struct sched_param priority = { .sched_priority = 1 };
	int keyboard, first_event, first_error;
	Display *display;
	double deadline;
	Damage damage;

	if (argc != 4)
		errx(2, "%s", usage);
	/* The probe's own wait for the CPU is no part of the latency. */
	if (sched_setscheduler(0, SCHED_FIFO, &priority))
		err(1, "cannot become real-time");
	display = open_display();
	if (!XDamageQueryExtension(display, &first_event, &first_error))
		errx(1, "the server lacks DAMAGE");
	damage = XDamageCreate(display, strtoul(argv[1], NULL, 0), XDamageReportNonEmpty);

	keyboard = plug_keyboard();
	for (deadline = now() + PLUG_TIMEOUT; !server_has_keyboard(display);) {
		if (now() > deadline)
			errx(1, "the server did not add the keyboard");
		sleep_until(now() + 0.1);
	}
	setlinebuf(stdout);
	puts("ready");

	for (int keys = atoi(argv[2]); keys > 0; keys--) {
		double pressed;

		sleep_until(now() + atof(argv[3]) / 1e3);
		XSync(display, True);
		XDamageSubtract(display, damage, None, None);
		XSync(display, False);
		pressed = now();
		tap(keyboard, KEY_X);
		if (await_event(display, first_event + XDamageNotify, pressed + ECHO_TIMEOUT))
			printf("latency %.3f\n", (now() - pressed) * 1e3);
		else
			puts("lost");
	}
	return 0;
}
