// SPDX-License-Identifier: GPL-2.0
/* Two processes that wake each other through pipes, beside busy loops. */
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "lib/clock.h"
#include "lib/threads.h"

static const char usage[] =
	"usage: ping-pong THREADS LOOPS SECONDS\n"
	"Each of the two has THREADS threads, all but one asleep. Prints \"ready\" twice,\n"
	"and begins on SIGUSR1. The busy loops end with it.";

static void *sleep_for_ever(void *unused)
{
	while (pause())
		;
	return unused;
}

static void get_ready(int threads)
{
	while (--threads > 0)
		start_thread("sleeper", sleep_for_ever, NULL);
	puts("ready");
	fflush(stdout);
}

static void pass(int to, int from)
{
	char ball = 0;

	if (write(to, &ball, 1) != 1 || read(from, &ball, 1) != 1)
		errx(1, "the ball is lost");
}

/* Returns true in the child, once the parent has closed its end of `gate`, if there is one. */
static bool start_child(const int *gate)
{
	pid_t child = fork();
	char nothing;

	if (child < 0)
		err(1, "fork");
	if (child)
		return false;
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	if (gate && (close(gate[1]) || read(gate[0], &nothing, 1)))
		err(1, "cannot wait to begin");
	return true;
}

int main(int argc, char **argv)
{
	int there[2], back[2], gate[2], received;
	sigset_t go;

	if (argc != 4)
		errx(2, "%s", usage);
	sigemptyset(&go);
	sigaddset(&go, SIGUSR1);
	if (pipe(there) || pipe(back) || sigprocmask(SIG_BLOCK, &go, NULL))
		err(1, "cannot set up");
	if (start_child(NULL))
		for (get_ready(atoi(argv[1]));;)
			pass(back[1], there[0]);

	if (pipe(gate))
		err(1, "pipe");
	for (int loops = atoi(argv[2]); loops > 0; loops--)
		if (start_child(gate))
			for (;;)
				;
	get_ready(atoi(argv[1]));
	if (read(back[0], &received, 1) != 1 || sigwait(&go, &received))
		errx(1, "cannot begin");

	close(gate[1]);
	for (double end = now() + atof(argv[3]); now() < end;)
		pass(there[1], back[0]);
	return 0;
}
