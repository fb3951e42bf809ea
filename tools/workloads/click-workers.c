// SPDX-License-Identifier: GPL-2.0
/* Hands each click to worker processes. It draws nothing, so only input rates it. */
#include <stdlib.h>

#include "lib/request.h"
#include "lib/window.h"

#define MAX_WORKERS 64

static int start_worker(double work_ms)
{
	int ends[2];
	pid_t pid;

	if (socketpair(AF_UNIX, SOCK_STREAM, 0, ends) || (pid = fork()) < 0)
		err(1, "cannot start a worker");
	if (!pid) {
		close(ends[0]);
		while (serve_request(ends[1], work_ms))
			;
		_exit(0);
	}
	close(ends[1]);
	printf("worker %d\n", pid);
	return ends[0];
}

int main(int argc, char **argv)
{
	int workers[MAX_WORKERS];
	int count = argc >= 3 ? atoi(argv[1]) : 0;
	struct window window;
	XEvent event;

	if (count < 1 || count > MAX_WORKERS)
		errx(2, "usage: click-workers WORKERS WORK_MS [GEOMETRY]\n"
			"Prints \"worker PID\" for each worker and \"window ID\", then\n"
			"\"click RECEIVED DONE\" once every worker has served a click.");
	setlinebuf(stdout);
	for (int i = 0; i < count; i++)
		workers[i] = start_worker(atof(argv[2]));
	window = open_window("click-workers", argc > 3 ? argv[3] : DEFAULT_GEOMETRY,
			     ButtonPressMask);

	for (;;) {
		double received;

		XWindowEvent(window.display, window.id, ButtonPressMask, &event);
		received = now();
		for (int i = 0; i < count; i++)
			send_request(workers[i]);
		for (int i = 0; i < count; i++)
			await_reply(workers[i]);
		printf("click %.6f %.6f\n", received, now());
	}
}
