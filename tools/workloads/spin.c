// SPDX-License-Identifier: GPL-2.0
/*
 * usage: spin [CHILDREN]
 *
 * A busy loop, or the parent of that many, which sleeps until they have all been killed.
 */
#include <err.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

/*
 * Under icount every instruction takes the guest the same time, but a NOP costs the emulator
 * nothing. A loaded guest therefore gets through its seconds several times sooner than with a
 * shell's loop. More NOPs would gain little, and the host's disk would seem ever slower.
 */
static void spin(void)
{
	for (;;)
		asm volatile(".rept 7\n\tnop\n\t.endr");
}

int main(int argc, char **argv)
{
	if (argc == 1)
		spin();
	if (argc > 2 || atoi(argv[1]) <= 0)
		errx(2, "usage: spin [CHILDREN]");
	for (int children = atoi(argv[1]); children; children--) {
		pid_t child = fork();

		if (child < 0)
			err(1, "cannot fork");
		if (!child)
			spin();
	}
	while (wait(NULL) > 0)
		;
	return 0;
}
