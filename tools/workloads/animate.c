// SPDX-License-Identifier: GPL-2.0
/* An animation with a chosen cost, which says when it drew each frame. */
#include <getopt.h>
#include <math.h>
#include <stdlib.h>

#include "lib/paint.h"
#include "lib/request.h"

static const char usage[] =
	"usage: animate [OPTION]...\n"
	"  --geometry WxH+X+Y  the window (" DEFAULT_GEOMETRY ")\n"
	"  --title TITLE\n"
	"  --unmanaged         bypass the window manager\n"
	"  --draw HOW          core, render, shm or present; or, showing nothing,\n"
	"                      pixmap or claim (core)\n"
	"  --no-window         do not connect to X\n"
	"  --fps N             0 is unlimited; late frames are skipped (25)\n"
	"  --work MS           CPU time for each frame (0)\n"
	"  --pause MS          sleep this long after each frame (0)\n"
	"  --startup MS        CPU time before connecting (0)\n"
	"  --loading MS        CPU time between connecting and opening the window (0)\n"
	"  --helper SOCKET     wait for frame-helper in each frame\n"
	"  --seconds N         stop after this long (never)\n"
	"  --orphan-after N    exit after N frames and leave a child to go on\n"
	"Prints \"start TIME\", \"window ID\", then \"frame NUMBER TIME\" as the server\n"
	"finishes each frame, from 1. Times are CLOCK_MONOTONIC seconds.\n";

struct options {
	const char *geometry, *title, *helper;
	paint_fn paint;
	bool unmanaged;
	double fps, work_ms, pause_ms, startup_ms, loading_ms, seconds;
	unsigned long orphan_after;
};

static struct options parse_options(int argc, char **argv)
{
	static const struct option known[] = {
		{ "geometry", required_argument, NULL, 'g' },
		{ "title", required_argument, NULL, 't' },
		{ "unmanaged", no_argument, NULL, 'm' },
		{ "draw", required_argument, NULL, 'd' },
		{ "no-window", no_argument, NULL, 'n' },
		{ "fps", required_argument, NULL, 'f' },
		{ "work", required_argument, NULL, 'w' },
		{ "pause", required_argument, NULL, 'p' },
		{ "startup", required_argument, NULL, 'u' },
		{ "loading", required_argument, NULL, 'l' },
		{ "helper", required_argument, NULL, 'h' },
		{ "seconds", required_argument, NULL, 's' },
		{ "orphan-after", required_argument, NULL, 'o' },
		{ 0 },
	};
	struct options options = {
		.geometry = DEFAULT_GEOMETRY, .title = "animate", .paint = paint_core,
		.fps = 25, .seconds = INFINITY,
	};

	for (int option; (option = getopt_long(argc, argv, "", known, NULL)) != -1;) {
		switch (option) {
		case 'g': options.geometry = optarg; break;
		case 't': options.title = optarg; break;
		case 'm': options.unmanaged = true; break;
		case 'd': options.paint = find_painter(optarg); break;
		case 'n': options.paint = NULL; break;
		case 'f': options.fps = atof(optarg); break;
		case 'w': options.work_ms = atof(optarg); break;
		case 'p': options.pause_ms = atof(optarg); break;
		case 'u': options.startup_ms = atof(optarg); break;
		case 'l': options.loading_ms = atof(optarg); break;
		case 'h': options.helper = optarg; break;
		case 's': options.seconds = atof(optarg); break;
		case 'o': options.orphan_after = atol(optarg); break;
		default:
			fputs(usage, stderr);
			exit(2);
		}
	}
	return options;
}

int main(int argc, char **argv)
{
	struct options options = parse_options(argc, argv);
	struct window window = { 0 };
	int helper = options.helper ? connect_to_helper(options.helper) : -1;
	double start, due;

	setlinebuf(stdout);
	printf("start %.6f\n", now());
	burn_ms(options.startup_ms);
	if (options.loading_ms > 0) {
		open_display();
		burn_ms(options.loading_ms);
	}
	if (options.paint)
		window = create_window(options.title, options.geometry, NoEventMask,
				       options.unmanaged);

	start = due = now();
	for (unsigned long frame = 1; now() - start < options.seconds; frame++) {
		burn_ms(options.work_ms);
		if (helper >= 0) {
			send_request(helper);
			await_reply(helper);
		}
		if (options.paint) {
			options.paint(&window, frame_colour(frame));
			XSync(window.display, True);
		}
		printf("frame %lu %.6f\n", frame, now());
		if (frame == options.orphan_after && fork() > 0)
			_exit(0);
		if (options.pause_ms > 0)
			sleep_until(now() + options.pause_ms / 1e3);
		if (options.fps > 0) {
			due = next_due(due, options.fps);
			sleep_until(due);
		}
	}
	return 0;
}
