// SPDX-License-Identifier: GPL-2.0
/* A window with a thread called "preview" that draws, and others that only compute. */
#include <fcntl.h>
#include <getopt.h>
#include <poll.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <unistd.h>

#include "lib/bulk.h"
#include "lib/paint.h"

#define TICKS_A_SECOND 20

static const char usage[] =
	"usage: renderer [OPTION]...\n"
	"  --geometry WxH+X+Y  the window (" DEFAULT_GEOMETRY ")\n"
	"  --fps N             of the preview; 0 is unlimited (10)\n"
	"  --work MS           CPU time for each frame of the preview (0)\n"
	"  --threads N         bulk threads (0)\n"
	"  --style HOW         they spin; yield; relay work through condition variables;\n"
	"                      tell the preview of their progress; or load, and print\n"
	"                      \"item TIME\" after each 20 ms of CPU time (spin)\n"
	"  --world MS          a thread called \"world\" spends this CPU time on each of 20\n"
	"                      ticks a second, and prints \"tick TIME\"\n"
	"  --main-is-bulk      the main thread is one of them, and another draws\n"
	"  --key-work MS       the main thread spends this CPU time on each key and prints\n"
	"                      \"key MS\" with the time that it took, and another draws\n"
	"  --delegate          the main thread instead waits while a busy thread called\n"
	"                      \"background\" does the work for the key\n"
	"  --read FILE         a thread called \"reader\" takes all that comes from FILE\n"
	"Prints \"window ID\", then \"frame NUMBER TIME\" for each frame.\n";

static struct window window;
static struct bulk *bulk;
static double fps = 10, work_ms, key_work_ms, tick_ms;
static bool delegates;
static atomic_bool has_job;
static struct tokens jobs_done;

static void show_progress(void)
{
	static unsigned long done;
	eventfd_t reports;

	if (eventfd_read(bulk->progress, &reports))
		return;
	done += reports;
	XSetForeground(window.display, window.gc, 0xffffff);
	XFillRectangle(window.display, window.id, window.gc, 0, 0, done % window.width, 4);
}

/* As a toolkit's main loop does, it wakes for the server's events and for the workers' news. */
static void handle_events_until(double due)
{
	struct pollfd sources[] = {
		{ .fd = ConnectionNumber(window.display), .events = POLLIN },
		{ .fd = bulk->progress, .events = POLLIN },
	};
	XEvent event;

	for (double left; (left = due - now()) > 0;) {
		struct timespec timeout = to_timespec(left);

		if (ppoll(sources, 2, &timeout, NULL) <= 0)
			continue;
		show_progress();
		while (XPending(window.display))
			XNextEvent(window.display, &event);
	}
}

static void *preview(void *unused)
{
	double due = now();

	for (unsigned long frame = 1;; frame++) {
		burn_ms(work_ms);
		paint_core(&window, frame_colour(frame));
		show_progress();
		XSync(window.display, True);
		printf("frame %lu %.6f\n", frame, now());
		if (fps > 0) {
			due = next_due(due, fps);
			handle_events_until(due);
		}
	}
	return unused;
}

/* It never draws, and neither wakes the preview nor is woken by it. */
static void *simulate(void *unused)
{
	for (double due = now();; sleep_until(due)) {
		burn_ms(tick_ms);
		printf("tick %.6f\n", now());
		due = next_due(due, TICKS_A_SECOND);
	}
	return unused;
}

static void *read_all(void *path)
{
	int file = open(path, O_RDONLY);
	char bytes[256];

	if (file < 0)
		err(1, "%s", (char *)path);
	while (read(file, bytes, sizeof(bytes)) > 0)
		;
	return NULL;
}

/* It is never asleep, so handing it a job wakes nobody. */
static void *work_in_background(void *unused)
{
	for (;;) {
		burn_ms(1);
		if (atomic_exchange(&has_job, false)) {
			burn_ms(key_work_ms);
			give_token(&jobs_done);
		}
	}
	return unused;
}

static void take_keys(void)
{
	Display *display = open_display();
	XEvent event;

	XSelectInput(display, window.id, KeyPressMask);
	XSync(display, False);
	start_thread("preview", preview, NULL);
	if (delegates)
		start_thread("background", work_in_background, NULL);
	for (;;) {
		XWindowEvent(display, window.id, KeyPressMask, &event);
		double began = now();

		if (delegates) {
			has_job = true;
			take_token(&jobs_done);
		} else {
			burn_ms(key_work_ms);
		}
		printf("key %.1f\n", (now() - began) * 1e3);
	}
}

int main(int argc, char **argv)
{
	static const struct option known[] = {
		{ "geometry", required_argument, NULL, 'g' },
		{ "fps", required_argument, NULL, 'f' },
		{ "work", required_argument, NULL, 'w' },
		{ "threads", required_argument, NULL, 't' },
		{ "style", required_argument, NULL, 's' },
		{ "world", required_argument, NULL, 'o' },
		{ "main-is-bulk", no_argument, NULL, 'm' },
		{ "key-work", required_argument, NULL, 'k' },
		{ "delegate", no_argument, NULL, 'd' },
		{ "read", required_argument, NULL, 'r' },
		{ 0 },
	};
	const char *geometry = DEFAULT_GEOMETRY;
	bulk_fn style = bulk_spin;
	bool main_is_bulk = false;
	int threads = 0;

	for (int option; (option = getopt_long(argc, argv, "", known, NULL)) != -1;) {
		switch (option) {
		case 'g': geometry = optarg; break;
		case 'f': fps = atof(optarg); break;
		case 'w': work_ms = atof(optarg); break;
		case 't': threads = atoi(optarg); break;
		case 's': style = find_bulk_style(optarg); break;
		case 'o': tick_ms = atof(optarg); break;
		case 'm': main_is_bulk = true; break;
		case 'k': key_work_ms = atof(optarg); break;
		case 'd': delegates = true; break;
		case 'r': start_thread("reader", read_all, optarg); break;
		default:
			fputs(usage, stderr);
			return 2;
		}
	}
	setlinebuf(stdout);
	bulk = plan_bulk(threads, style);
	window = open_window("renderer", geometry, KeyPressMask);
	if (tick_ms > 0)
		start_thread("world", simulate, NULL);
	if (main_is_bulk) {
		start_thread("preview", preview, NULL);
		join_bulk(bulk);
	}
	start_bulk(bulk);
	if (key_work_ms > 0)
		take_keys();
	pthread_setname_np(pthread_self(), "preview");
	preview(NULL);
}
