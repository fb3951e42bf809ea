// SPDX-License-Identifier: GPL-2.0
/* A game whose frames are held up by waits, and not only by its own work. */
#include <poll.h>
#include <sched.h>

#include "lib/paint.h"
#include "lib/request.h"
#include "lib/threads.h"

#define HANDOVERS 10
#define SERVER_MS 0.05

static const char usage[] =
	"usage: waiting-game GEOMETRY yield|server FRAME_MS\n"
	"Takes keys. With yield, it spins on sched_yield() until each frame has had FRAME_MS, as for\n"
	"a GPU. With server, two threads share that work, and wake each other ten times a frame\n"
	"through another process, as under Wine. Prints \"window ID\", then \"frame NUMBER TIME\".";

/* For each thread: its own end of a socket, and the server's. */
static int ends[2][2];
static double step_ms;

static void relay(void)
{
	struct pollfd threads[] = { { ends[0][1], POLLIN, 0 }, { ends[1][1], POLLIN, 0 } };

	while (poll(threads, 2, -1) > 0) {
		int from = !threads[0].revents;

		await_reply(threads[from].fd);
		burn_ms(SERVER_MS);
		send_request(threads[!from].fd);
	}
}

static void *second_thread(void *unused)
{
	for (;;) {
		await_reply(ends[1][0]);
		burn_ms(step_ms);
		send_request(ends[1][0]);
	}
	return unused;
}

static void start_server(void)
{
	for (int i = 0; i < 2; i++)
		if (socketpair(AF_UNIX, SOCK_STREAM, 0, ends[i]))
			err(1, "socketpair");
	if (!fork()) {
		setsid();
		relay();
		exit(1);
	}
	start_thread("second", second_thread, NULL);
}

int main(int argc, char **argv)
{
	bool yields = argc == 4 && !strcmp(argv[2], "yield");
	struct window window;

	if (argc != 4 || (!yields && strcmp(argv[2], "server")))
		errx(2, "%s", usage);
	step_ms = atof(argv[3]) / HANDOVERS;
	setlinebuf(stdout);
	if (!yields)
		start_server();
	window = open_window("waiting-game", argv[1], KeyPressMask);

	for (unsigned long frame = 1;; frame++) {
		double done = now() + atof(argv[3]) / 1e3;

		while (yields && now() < done)
			sched_yield();
		for (int i = 0; !yields && i < HANDOVERS; i += 2) {
			burn_ms(step_ms);
			send_request(ends[0][0]);
			await_reply(ends[0][0]);
		}
		paint_core(&window, frame_colour(frame));
		XSync(window.display, True);
		printf("frame %lu %.6f\n", frame, now());
	}
}
