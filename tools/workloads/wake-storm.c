// SPDX-License-Identifier: GPL-2.0
/* Processes that pass one token around at random, so that every pair of them makes an edge. */
#include <err.h>
#include <stdlib.h>
#include <unistd.h>

#define MOST 480

int main(int argc, char **argv)
{
	int count = argc == 2 ? atoi(argv[1]) : 0;
	int pipes[MOST][2], me;
	char token = 0;

	if (count < 2 || count > MOST)
		errx(2, "usage: wake-storm PROCESSES (2 to %d)", MOST);
	for (me = 0; me < count; me++)
		if (pipe(pipes[me]))
			err(1, "pipe");
	for (me = count - 1; me > 0 && fork(); me--)
		;

	srandom(me + 1);
	if (me && read(pipes[me][0], &token, 1) != 1)
		err(1, "read");
	while (write(pipes[random() % count][1], &token, 1) == 1 && read(pipes[me][0], &token, 1) == 1)
		;
	err(1, "the token is lost");
}
