// SPDX-License-Identifier: GPL-2.0
/*
 * usage: sweep MIB TIMES [wait]
 *
 * Fills MIB of memory, and then writes to each of its pages TIMES times, or with 0
 * for ever. Prints "swept TIME" after each MiB. With "wait" it prints "ready" once
 * the memory is full, and makes each sweep at a SIGUSR1, ending it with "took MS".
 */
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>

#include "lib/clock.h"
#include "lib/heap.h"

int main(int argc, char **argv)
{
	bool waits = argc == 4;
	struct heap heap;
	sigset_t go;

	if (argc != 3 && !waits)
		errx(2, "usage: sweep MIB TIMES [wait]");
	setlinebuf(stdout);
	sigemptyset(&go);
	sigaddset(&go, SIGUSR1);
	sigprocmask(SIG_BLOCK, &go, NULL);
	heap = make_heap(atoi(argv[1]));
	if (waits)
		puts("ready");

	for (int done = 0, times = atoi(argv[2]); !times || done < times; done++) {
		double began;

		if (waits)
			sigwaitinfo(&go, NULL);
		began = now();
		for (size_t mib = 0; mib < heap.mib; mib++) {
			touch_heap(heap, mib, mib + 1);
			if (!waits)
				printf("swept %.6f\n", now());
		}
		if (waits)
			printf("took %.3f\n", (now() - began) * 1e3);
	}
	return 0;
}
