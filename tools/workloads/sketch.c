// SPDX-License-Identifier: GPL-2.0
/* Draws in the ways that tell the area of a frame, and an answer to the pointer, from the rest. */
#include <stdlib.h>
#include <string.h>

#include "lib/window.h"

#define SPOT 16
#define TILE 8

static const char usage[] =
	"usage: sketch WxH+X+Y HOW FPS [desktop|root]\n"
	"HOW is what a frame changes:\n"
	"  whole    the window, three times over\n"
	"  tiles    the window, in squares of 8x8 that are spread over the frame's time\n"
	"  corners  16x16 in each of two far corners\n"
	"  sprite   16x16 that is rubbed out, and drawn in the next place\n"
	"With FPS 0 it draws only when the pointer moves over it. \"desktop\" makes the window the\n"
	"desktop's background, and \"root\" draws on the root window instead.\n"
	"Prints \"window ID\", \"ready\", and \"motion\" for each batch of motion events.\n";

static struct window window;
static Drawable canvas;
static double fps;

static void fill(unsigned long colour, int x, int y, int width, int height)
{
	XSetForeground(window.display, window.gc, frame_colour(colour));
	XFillRectangle(window.display, canvas, window.gc, x, y, width, height);
}

static void draw_whole(unsigned long frame)
{
	for (int coat = 0; coat < 3; coat++)
		fill(frame + coat, 0, 0, window.width, window.height);
}

/* Each has a colour of its own, or Xlib would send many as one request. */
static void draw_tiles(unsigned long frame)
{
	double start = now();

	for (unsigned int y = 0; y < window.height; y += TILE) {
		if (fps > 0)
			sleep_until(start + y / fps / window.height);
		for (unsigned int x = 0; x < window.width; x += TILE)
			fill(frame + x, x, y, TILE, TILE);
		XFlush(window.display);
	}
}

static void draw_corners(unsigned long frame)
{
	fill(frame, 0, 0, SPOT, SPOT);
	fill(frame + 1, window.width - SPOT, window.height - SPOT, SPOT, SPOT);
}

static void draw_sprite(unsigned long frame)
{
	unsigned int columns = window.width / SPOT, places = columns * (window.height / SPOT);

	for (int is_new = 0; is_new < 2; is_new++) {
		unsigned int place = (frame + is_new) % places;

		fill(is_new * 40, place % columns * SPOT, place / columns * SPOT, SPOT, SPOT);
	}
}

/* A window manager reads the type only as the window is mapped. */
static void become_desktop(void)
{
	Atom type = XInternAtom(window.display, "_NET_WM_WINDOW_TYPE_DESKTOP", False);
	XEvent event;

	XSelectInput(window.display, window.id, StructureNotifyMask);
	XWithdrawWindow(window.display, window.id, DefaultScreen(window.display));
	do
		XNextEvent(window.display, &event);
	while (event.type != ReparentNotify && event.type != UnmapNotify);
	XChangeProperty(window.display, window.id,
			XInternAtom(window.display, "_NET_WM_WINDOW_TYPE", False), XA_ATOM, 32,
			PropModeReplace, (unsigned char *)&type, 1);
	XMapWindow(window.display, window.id);
}

/* Takes every event that has come, and with `wait` also waits for motion. */
static void take_motion(Bool wait)
{
	Bool moved = False;
	XEvent event;

	while ((wait && !moved) || XPending(window.display)) {
		XNextEvent(window.display, &event);
		moved |= event.type == MotionNotify;
	}
	if (moved)
		puts("motion");
}

int main(int argc, char **argv)
{
	static const struct {
		const char *name;
		void (*draw)(unsigned long frame);
	} ways[] = {
		{ "whole", draw_whole }, { "tiles", draw_tiles },
		{ "corners", draw_corners }, { "sprite", draw_sprite },
	};
	void (*draw)(unsigned long frame) = NULL;
	const char *where = argc > 4 ? argv[4] : "";
	double due;

	for (size_t i = 0; argc > 3 && i < sizeof(ways) / sizeof(*ways); i++)
		if (!strcmp(argv[2], ways[i].name))
			draw = ways[i].draw;
	if (!draw) {
		fputs(usage, stderr);
		return 2;
	}
	setlinebuf(stdout);
	fps = atof(argv[3]);
	window = open_window("sketch", argv[1], NoEventMask);
	if (window.width < SPOT || window.height < SPOT)
		errx(2, "the window must be at least 16x16");
	canvas = strcmp(where, "root") ? window.id : DefaultRootWindow(window.display);
	if (!strcmp(where, "desktop"))
		become_desktop();
	XSelectInput(window.display, window.id, PointerMotionMask);
	XSync(window.display, False);
	puts("ready");

	due = now();
	for (unsigned long frame = 0;; frame++) {
		take_motion(fps <= 0);
		draw(frame);
		XSync(window.display, False);
		if (fps > 0) {
			due = next_due(due, fps);
			sleep_until(due);
		}
	}
}
