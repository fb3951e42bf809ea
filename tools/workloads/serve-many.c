// SPDX-License-Identifier: GPL-2.0
/* One process answers many others, which do nothing but ask. Prints "seconds TIME". */
#include <stdio.h>
#include <stdlib.h>
#include <sys/epoll.h>

#include "lib/request.h"

static void add_client(int poller)
{
	struct epoll_event event = { .events = EPOLLIN };
	int ends[2];

	if (socketpair(AF_UNIX, SOCK_STREAM, 0, ends))
		err(1, "socketpair");
	switch (fork()) {
	case -1:
		err(1, "fork");
	case 0:
		/* It ends when the server does, so it must hold none of the server's ends. */
		dup2(ends[1], 0);
		closefrom(1);
		for (;;) {
			send_request(0);
			await_reply(0);
		}
	}
	close(ends[1]);
	event.data.fd = ends[0];
	if (epoll_ctl(poller, EPOLL_CTL_ADD, ends[0], &event))
		err(1, "epoll_ctl");
}

int main(int argc, char **argv)
{
	int poller = epoll_create1(0);
	double start;

	if (argc != 3)
		errx(2, "usage: serve-many CLIENTS REQUESTS");
	for (int clients = atoi(argv[1]); clients > 0; clients--)
		add_client(poller);

	start = now();
	for (long left = atol(argv[2]); left > 0;) {
		struct epoll_event ready[16];

		for (int count = epoll_wait(poller, ready, 16, -1); count > 0; left--) {
			char request;
			int client = ready[--count].data.fd;

			if (read(client, &request, 1) != 1)
				errx(1, "a client has gone");
			send_request(client);
		}
	}
	printf("seconds %.6f\n", now() - start);
	return 0;
}
