// SPDX-License-Identifier: GPL-2.0
/* One process holds a lock while it works, and another measures how long it waits for it. */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "lib/clock.h"
#include "lib/locks.h"

static const char usage[] =
	"usage: lock-wait futex|pi-futex|pi-queue|flock|fcntl|ofd|yield WORK_MS ROUNDS\n"
	"Forks the holder, and stops. Once continued, prints \"waited MS\" for each round.\n"
	"With pi-queue, a third process waits for the PI futex first.";

/* The two take turns by polling, since a wake-up would itself carry a rating. */
static struct shared {
	atomic_int started, held, queued, wanted;
} *shared;

static void await(atomic_int *counter, int round)
{
	while (*counter < round)
		usleep(2000);
}

static void start_earlier_waiter(int rounds)
{
	if (fork())
		return;
	for (int round = 1; round <= rounds; round++) {
		await(&shared->held, round);
		shared->queued = round;
		use_mutex(true);
		use_mutex(false);
	}
	exit(0);
}

int main(int argc, char **argv)
{
	static const struct {
		const char *name;
		lock_fn use;
	} kinds[] = {
		{ "futex", use_mutex }, { "pi-futex", use_mutex }, { "pi-queue", use_mutex },
		{ "flock", use_flock }, { "fcntl", use_fcntl }, { "ofd", use_ofd },
		{ "yield", use_spinlock },
	};
	lock_fn use = NULL;
	bool has_queue = argc > 1 && !strcmp(argv[1], "pi-queue");
	pid_t holder;

	for (size_t i = 0; argc == 4 && i < sizeof(kinds) / sizeof(*kinds); i++)
		if (!strcmp(argv[1], kinds[i].name))
			use = kinds[i].use;
	if (!use)
		errx(2, "%s", usage);

	shared = shared_memory(sizeof(*shared));
	init_locks(PTHREAD_PROCESS_SHARED,
		   strncmp(argv[1], "pi-", 3) ? PTHREAD_PRIO_NONE : PTHREAD_PRIO_INHERIT);
	holder = fork();
	if (holder < 0)
		err(1, "cannot start the holder");
	open_lock_file();
	if (holder) {
		if (has_queue)
			start_earlier_waiter(atoi(argv[3]));
		raise(SIGSTOP);
	}

	for (int round = 1; round <= atoi(argv[3]); round++) {
		if (holder) {
			double start;

			shared->started = round;
			await(&shared->held, round);
			if (has_queue) {
				await(&shared->queued, round);
				usleep(100000);
			}
			start = now();
			shared->wanted = round;
			use(true);
			printf("waited %.1f\n", (now() - start) * 1e3);
		} else {
			await(&shared->started, round);
			use(true);
			shared->held = round;
			while (shared->wanted < round)
				;
			burn_ms(atof(argv[2]));
		}
		use(false);
	}
	return 0;
}
