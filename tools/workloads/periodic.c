// SPDX-License-Identifier: GPL-2.0
/* A windowless service that mostly sleeps, and says how long each piece of its work took. */
#include <getopt.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

#include "lib/request.h"

#define STALL_SECONDS 3

static const char usage[] =
	"usage: periodic [OPTION]...\n"
	"  --rate N         pieces of work a second; late ones are skipped (3)\n"
	"  --work MS        CPU time for each (0)\n"
	"  --helper SOCKET  each includes a request to frame-helper\n"
	"  --copies N       run as N processes, evenly out of step (1)\n"
	"  --all-print      the copies print too\n"
	"The first process prints \"latency MS TIME\" for each, counted from TIME, when it was due.\n"
	"SIGUSR1 makes it compute for 3 s by the clock, as a server does that saves its world.\n";

static void stall(int number __attribute__((unused)))
{
	for (double end = now() + STALL_SECONDS; now() < end;)
		burn_ms(1);
}

int main(int argc, char **argv)
{
	static const struct option known[] = {
		{ "rate", required_argument, NULL, 'r' },
		{ "work", required_argument, NULL, 'w' },
		{ "helper", required_argument, NULL, 'h' },
		{ "copies", required_argument, NULL, 'c' },
		{ "all-print", no_argument, NULL, 'a' },
		{ 0 },
	};
	double rate = 3, work_ms = 0, due = now();
	const char *path = NULL;
	bool all_print = false;
	int copies = 1, copy, helper;

	for (int option; (option = getopt_long(argc, argv, "", known, NULL)) != -1;) {
		switch (option) {
		case 'r': rate = atof(optarg); break;
		case 'w': work_ms = atof(optarg); break;
		case 'h': path = optarg; break;
		case 'c': copies = atoi(optarg); break;
		case 'a': all_print = true; break;
		default:
			fputs(usage, stderr);
			return 2;
		}
	}
	if (rate <= 0 || copies < 1)
		errx(2, "the rate and the copies must be positive");
	setlinebuf(stdout);
	signal(SIGUSR1, stall);
	for (copy = copies - 1; copy > 0; copy--) {
		pid_t child = fork();

		if (child < 0)
			err(1, "fork");
		if (!child)
			break;
	}
	helper = path ? connect_to_helper(path) : -1;

	for (due += copy / rate / copies;;) {
		due = next_due(due, rate);
		sleep_until(due);
		burn_ms(work_ms);
		if (helper >= 0) {
			send_request(helper);
			await_reply(helper);
		}
		if (!copy || all_print)
			printf("latency %.3f %.6f\n", (now() - due) * 1e3, due);
	}
}
