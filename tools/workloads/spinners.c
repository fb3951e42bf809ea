// SPDX-License-Identifier: GPL-2.0
/* Busy threads without a window. */
#include <unistd.h>

#include "lib/bulk.h"

static const char usage[] =
	"usage: spinners THREADS STYLE [BYTES_A_SECOND]\n"
	"STYLE is spin, yield or relay. With a rate, one more thread, called \"sender\",\n"
	"writes single bytes to standard output.";

static void *send_bytes(void *rate)
{
	for (double due = now(); write(STDOUT_FILENO, ".", 1) == 1; sleep_until(due))
		due = next_due(due, atof(rate));
	err(1, "cannot send");
}

int main(int argc, char **argv)
{
	if (argc < 3 || argc > 4 || (argc == 4 && atof(argv[3]) <= 0))
		errx(2, "%s", usage);
	if (argc == 4)
		start_thread("sender", send_bytes, argv[3]);
	join_bulk(plan_bulk(atoi(argv[1]), find_bulk_style(argv[2])));
}
