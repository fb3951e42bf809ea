/* SPDX-License-Identifier: GPL-2.0 */
/* One top-level X window. */
#ifndef WORKLOADS_WINDOW_H
#define WORKLOADS_WINDOW_H

#include <err.h>
#include <stdio.h>
#include <unistd.h>

#include <X11/Xatom.h>
#include <X11/Xlib.h>
#include <X11/Xutil.h>

#include "clock.h"

#define DEFAULT_GEOMETRY "320x180+40+40"

struct window {
	Display *display;
	Window id;
	GC gc;
	unsigned int width, height;
};

static inline Display *open_display(void)
{
	Display *display = XOpenDisplay(NULL);

	if (!display)
		errx(1, "cannot open the display");
	return display;
}

/* Waits until the window is mapped, then prints "window ID". */
static inline struct window create_window(const char *title, const char *geometry,
					  long events, Bool unmanaged)
{
	struct window window = { .display = open_display() };
	XSizeHints hints = { .flags = USPosition | USSize };
	int parsed = XParseGeometry(geometry, &hints.x, &hints.y, &window.width,
				    &window.height);
	XSetWindowAttributes attributes = { .override_redirect = unmanaged };
	XEvent event;

	if (!(parsed & WidthValue) || !(parsed & HeightValue))
		errx(2, "geometry must be WIDTHxHEIGHT[+X+Y]");
	window.id = XCreateSimpleWindow(window.display, DefaultRootWindow(window.display),
					hints.x, hints.y, window.width, window.height,
					0, 0, 0);
	XChangeWindowAttributes(window.display, window.id, CWOverrideRedirect, &attributes);
	XChangeProperty(window.display, window.id, XInternAtom(window.display, "_NET_WM_PID", False),
			XA_CARDINAL, 32, PropModeReplace, (unsigned char *)&(long){ getpid() }, 1);
	window.gc = XCreateGC(window.display, window.id, 0, NULL);
	XSetGraphicsExposures(window.display, window.gc, False);
	XStoreName(window.display, window.id, title);
	XSetWMNormalHints(window.display, window.id, &hints);
	XSelectInput(window.display, window.id, events | StructureNotifyMask);
	XMapWindow(window.display, window.id);
	do
		XWindowEvent(window.display, window.id, StructureNotifyMask, &event);
	while (event.type != MapNotify);
	XSelectInput(window.display, window.id, events);

	printf("window %lu\n", window.id);
	fflush(stdout);
	return window;
}

static inline struct window open_window(const char *title, const char *geometry,
					long events)
{
	return create_window(title, geometry, events, False);
}

/* A colour that differs from the previous frame's. */
static inline unsigned long frame_colour(unsigned long frame)
{
	return (frame * 0x030507 + 0x204060) & 0xffffff;
}

#endif
