// SPDX-License-Identifier: GPL-2.0
/* One process holds a lock while it works, and another measures how long it waits for it. */
#include <err.h>
#include <fcntl.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <unistd.h>

#include "lib/clock.h"

static const char usage[] =
	"usage: lock-wait futex|pi-futex|pi-queue|flock|fcntl|ofd|yield WORK_MS ROUNDS\n"
	"Forks the holder, and stops. Once continued, prints \"waited MS\" for each round.\n"
	"With pi-queue, a third process waits for the PI futex first.";

/* The two take turns by polling, since a wake-up would itself carry a rating. */
static struct shared {
	pthread_mutex_t mutex;
	atomic_bool spinlock;
	atomic_int started, held, queued, wanted;
} *shared;

static int lock_file;

static void use_mutex(bool take)
{
	if (take ? pthread_mutex_lock(&shared->mutex) : pthread_mutex_unlock(&shared->mutex))
		errx(1, "mutex");
}

static void use_flock(bool take)
{
	if (flock(lock_file, take ? LOCK_EX : LOCK_UN))
		err(1, "flock");
}

static void use_fcntl(bool take)
{
	if (lockf(lock_file, take ? F_LOCK : F_ULOCK, 0))
		err(1, "lockf");
}

static void use_ofd(bool take)
{
	if (fcntl(lock_file, F_OFD_SETLKW, &(struct flock){ .l_type = take ? F_WRLCK : F_UNLCK }))
		err(1, "fcntl");
}

static void use_spinlock(bool take)
{
	while (atomic_exchange(&shared->spinlock, take) && take)
		sched_yield();
}

static void await(atomic_int *counter, int round)
{
	while (*counter < round)
		usleep(2000);
}

static void init_mutex(int protocol)
{
	pthread_mutexattr_t attr;

	pthread_mutexattr_init(&attr);
	pthread_mutexattr_setpshared(&attr, PTHREAD_PROCESS_SHARED);
	pthread_mutexattr_setprotocol(&attr, protocol);
	pthread_mutex_init(&shared->mutex, &attr);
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
		void (*use)(bool take);
	} kinds[] = {
		{ "futex", use_mutex }, { "pi-futex", use_mutex }, { "pi-queue", use_mutex },
		{ "flock", use_flock }, { "fcntl", use_fcntl }, { "ofd", use_ofd },
		{ "yield", use_spinlock },
	};
	void (*use)(bool take) = NULL;
	bool has_queue = argc > 1 && !strcmp(argv[1], "pi-queue");
	pid_t holder;

	for (size_t i = 0; argc == 4 && i < sizeof(kinds) / sizeof(*kinds); i++)
		if (!strcmp(argv[1], kinds[i].name))
			use = kinds[i].use;
	if (!use)
		errx(2, "%s", usage);

	shared = mmap(NULL, sizeof(*shared), PROT_READ | PROT_WRITE,
		      MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	if (shared == MAP_FAILED || (holder = fork()) < 0)
		err(1, "cannot start the holder");
	lock_file = open("/tmp/lock-wait", O_RDWR | O_CREAT, 0600);
	if (holder) {
		init_mutex(strncmp(argv[1], "pi-", 3) ? PTHREAD_PRIO_NONE : PTHREAD_PRIO_INHERIT);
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
