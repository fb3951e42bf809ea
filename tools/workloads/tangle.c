// SPDX-License-Identifier: GPL-2.0
/*
 * usage: tangle SEED
 *
 * Threads take mutexes and a file lock in any order, and so deadlock until a time-out or a signal.
 * One of them exits with a lock, execs or kills the process, or that ends after 50 ms. Another
 * process then begins.
 */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>

#include "lib/clock.h"
#include "lib/locks.h"
#include "lib/threads.h"

#define THREADS 4
#define MUTEXES 3

static pthread_mutex_t mutexes[MUTEXES];

static void interrupted(int number __attribute__((unused)))
{
}

static void hold(int depth)
{
	struct timespec deadline = to_timespec(read_clock(CLOCK_REALTIME) + 0.01);
	pthread_mutex_t *mutex = &mutexes[rand() % MUTEXES];

	if (pthread_mutex_timedlock(mutex, &deadline))
		return;
	switch (rand() % 64) {
	case 0:
		pthread_exit(NULL);
	case 1:
		execlp("true", "true", NULL);
		break;
	case 2:
		raise(SIGKILL);
		break;
	case 3 ... 15:
		flock(lock_file, LOCK_EX);
		burn_ms(0.5);
		flock(lock_file, LOCK_UN);
		break;
	case 16 ... 31:
		munmap(mmap(NULL, 1 << 18, PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE,
			    -1, 0), 1 << 18);
	}
	if (depth)
		hold(depth - 1);
	pthread_mutex_unlock(mutex);
}

static void *tangle(void *unused)
{
	for (;;)
		hold(1);
	return unused;
}

static void live(unsigned int seed)
{
	pthread_mutexattr_t attr;

	srand(seed);
	open_lock_file();
	pthread_mutexattr_init(&attr);
	pthread_mutexattr_setprotocol(&attr, PTHREAD_PRIO_INHERIT);
	pthread_mutex_init(&mutexes[0], &attr);
	sigaction(SIGALRM, &(struct sigaction){ .sa_handler = interrupted }, NULL);
	ualarm(5000, 5000);
	for (int i = 0; i < THREADS; i++)
		start_thread("tangled", tangle, NULL);
	sleep_until(now() + 0.05);
	_exit(0);
}

int main(int argc, char **argv)
{
	if (argc != 2)
		errx(2, "usage: tangle SEED");
	for (unsigned int seed = atoi(argv[1]) << 20;; seed++) {
		if (!fork())
			live(seed);
		wait(NULL);
	}
}
