// SPDX-License-Identifier: GPL-2.0
/*
 * usage: futex-pong WAITS
 *
 * Two threads wake each other through semaphores. Prints "seconds S" for that many waits.
 */
#include <semaphore.h>
#include <stdio.h>
#include <stdlib.h>

#include "lib/clock.h"
#include "lib/threads.h"

static sem_t there, back;

static void *answer(void *unused)
{
	while (!sem_wait(&there))
		sem_post(&back);
	return unused;
}

int main(int argc, char **argv)
{
	double began;

	if (argc != 2)
		errx(2, "usage: futex-pong WAITS");
	sem_init(&there, 0, 0);
	sem_init(&back, 0, 0);
	start_thread("answer", answer, NULL);
	began = now();
	for (int waits = atoi(argv[1]); waits > 0; waits -= 2) {
		sem_post(&there);
		sem_wait(&back);
	}
	printf("seconds %.6f\n", now() - began);
	return 0;
}
