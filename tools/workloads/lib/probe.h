/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the programs that time the desktop's response share: an input device of
 * their own, and a wait for the X server's word that the response has come.
 *
 * Each prints "ready", then "latency MS TIME" or "lost TIME" for each input,
 * where TIME is when it was given.
 */
#ifndef WORKLOADS_PROBE_H
#define WORKLOADS_PROBE_H

#include <fcntl.h>
#include <math.h>
#include <poll.h>
#include <sched.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include <X11/Xlib.h>
#include <X11/extensions/XInput2.h>
#include <linux/uinput.h>

#include "window.h"

#define DEVICE_NAME "probe"
#define PLUG_TIMEOUT 60.0
/* Above whatever is measured: the probe's own wait for a CPU is no part of a latency. */
#define PROBE_PRIORITY 50

static inline Display *start_probe(void)
{
	struct sched_param priority = { .sched_priority = PROBE_PRIORITY };

	if (sched_setscheduler(0, SCHED_FIFO, &priority))
		err(1, "cannot become real-time");
	/* Nor is its wait for its own pages. */
	if (mlockall(MCL_CURRENT | MCL_FUTURE | MCL_ONFAULT))
		err(1, "cannot lock memory");
	setlinebuf(stdout);
	return open_display();
}

static inline int open_uinput(void)
{
	int device = open("/dev/uinput", O_WRONLY);

	if (device < 0 || ioctl(device, UI_SET_EVBIT, EV_KEY))
		err(1, "/dev/uinput");
	return device;
}

static inline bool server_has_device(Display *display, const char *name)
{
	int count;
	XIDeviceInfo *devices = XIQueryDevice(display, XIAllDevices, &count);
	bool found = false;

	for (int i = 0; i < count; i++)
		found |= devices[i].enabled && !strcmp(devices[i].name, name);
	XIFreeDeviceInfo(devices);
	return found;
}

/* Returns once the server listens to the device. */
static inline void plug(Display *display, int device)
{
	struct uinput_setup setup = { .id.bustype = BUS_VIRTUAL };
	double deadline = now() + PLUG_TIMEOUT;

	snprintf(setup.name, sizeof(setup.name), DEVICE_NAME " %d", getpid());
	if (ioctl(device, UI_DEV_SETUP, &setup) || ioctl(device, UI_DEV_CREATE))
		err(1, "cannot create an input device");
	while (!server_has_device(display, setup.name)) {
		if (now() > deadline)
			errx(1, "the server did not add the input device");
		sleep_until(now() + 0.1);
	}
}

static inline int plug_keyboard(Display *display)
{
	int keyboard = open_uinput();

	/* udev takes a device for a keyboard only if it has the usual keys. */
	for (int key = KEY_ESC; key <= KEY_SPACE; key++)
		ioctl(keyboard, UI_SET_KEYBIT, key);
	plug(display, keyboard);
	return keyboard;
}

static inline int plug_tablet(Display *display)
{
	int screen = DefaultScreen(display), tablet = open_uinput();
	struct uinput_abs_setup axes[] = {
		{ .code = ABS_X, .absinfo.maximum = DisplayWidth(display, screen) - 1 },
		{ .code = ABS_Y, .absinfo.maximum = DisplayHeight(display, screen) - 1 },
	};

	ioctl(tablet, UI_SET_KEYBIT, BTN_LEFT);
	ioctl(tablet, UI_SET_EVBIT, EV_ABS);
	for (int i = 0; i < 2; i++)
		if (ioctl(tablet, UI_ABS_SETUP, &axes[i]))
			err(1, "cannot set up an axis");
	plug(display, tablet);
	return tablet;
}

static inline void emit(int device, int type, int code, int value)
{
	struct input_event events[] = {
		{ .type = type, .code = code, .value = value }, { .type = EV_SYN },
	};

	if (write(device, events, sizeof(events)) != sizeof(events))
		err(1, "cannot give input");
}

static inline void tap(int keyboard, int key)
{
	emit(keyboard, EV_KEY, key, 1);
	emit(keyboard, EV_KEY, key, 0);
}

static inline bool await_event(Display *display, int type, double deadline, XEvent *event)
{
	struct pollfd server = { .fd = ConnectionNumber(display), .events = POLLIN };

	while (!XCheckTypedEvent(display, type, event)) {
		double left = deadline - now();

		if (left <= 0)
			return false;
		poll(&server, 1, left * 1e3 + 1);
	}
	return true;
}

static inline void print_latency(double given, bool answered)
{
	if (answered)
		printf("latency %.3f %.6f\n", (now() - given) * 1e3, given);
	else
		printf("lost %.6f\n", given);
}

/* About this long, so that inputs do not keep step with the scheduler's tick. */
static inline double jittered(double seconds)
{
	return seconds * (0.9 + 0.2 * drand48());
}

#endif
