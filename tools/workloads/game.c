// SPDX-License-Identifier: GPL-2.0
/* A game with a job system: no frame is drawn until the workers have done their parts. */
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "lib/paint.h"
#include "lib/threads.h"

static const char usage[] =
	"usage: game GEOMETRY FPS WORK_MS WORKERS [PAD [thread]]\n"
	"Takes keys. A frame costs WORK_MS, divided among threads called \"worker\" if there\n"
	"are any. 0 FPS is unlimited. Prints \"window ID\", then \"frame NUMBER TIME\".\n"
	"Each frame polls the device PAD, unless a thread is to wait for it.";

static struct tokens jobs, results;
static double job_ms;
static int pad;

static void *read_pad(void *unused)
{
	char events[96];

	while (read(pad, events, sizeof(events)) > 0)
		;
	return unused;
}

static void *work(void *unused)
{
	for (;;) {
		take_token(&jobs);
		burn_ms(job_ms);
		give_token(&results);
	}
	return unused;
}

int main(int argc, char **argv)
{
	struct window window;
	double fps, due;
	int workers;

	if (argc < 5 || argc > 7 || (workers = atoi(argv[4])) < 0)
		errx(2, "%s", usage);
	pad = argv[5] ? open(argv[5], argc > 6 ? O_RDONLY : O_RDONLY | O_NONBLOCK) : -1;
	if (argv[5] && pad < 0)
		err(1, "%s", argv[5]);
	if (argc > 6)
		start_thread("pad", read_pad, NULL);
	fps = atof(argv[2]);
	job_ms = atof(argv[3]) / (workers ?: 1);
	setlinebuf(stdout);
	window = open_window("game", argv[1], KeyPressMask);
	for (int i = 0; i < workers; i++)
		start_thread("worker", work, NULL);

	due = now();
	for (unsigned long frame = 1;; frame++) {
		if (argc == 6)
			read_pad(NULL);
		if (!workers)
			burn_ms(job_ms);
		for (int i = 0; i < workers; i++)
			give_token(&jobs);
		for (int i = 0; i < workers; i++)
			take_token(&results);
		paint_core(&window, frame_colour(frame));
		XSync(window.display, True);
		printf("frame %lu %.6f\n", frame, now());
		if (fps > 0) {
			due = next_due(due, fps);
			sleep_until(due);
		}
	}
}
