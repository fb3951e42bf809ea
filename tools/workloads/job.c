// SPDX-License-Identifier: GPL-2.0
/* A computation without a window, which says how far it has got. */
#include <err.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "lib/clock.h"

static const char usage[] =
	"usage: job STEP_MS STEPS [FILE]\n"
	"Spends STEP_MS of CPU time on each step, then prints \"step TIME\" and writes a\n"
	"byte to FILE. With 0 STEPS it never stops.";

int main(int argc, char **argv)
{
	int results;

	if (argc < 3 || argc > 4)
		errx(2, "%s", usage);
	results = argv[3] ? open(argv[3], O_WRONLY) : -1;
	if (argv[3] && results < 0)
		err(1, "%s", argv[3]);
	setlinebuf(stdout);
	for (long step = 1, steps = atol(argv[2]); !steps || step <= steps; step++) {
		burn_ms(atof(argv[1]));
		printf("step %.6f\n", now());
		if (results >= 0 && write(results, ".", 1) != 1)
			err(1, "%s", argv[3]);
	}
	return 0;
}
