// SPDX-License-Identifier: GPL-2.0
/* A windowless server, like wineserver: one process answers all its clients. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/epoll.h>

#include "lib/request.h"

static void watch(int epoll, int fd)
{
	struct epoll_event event = { .events = EPOLLIN, .data.fd = fd };

	if (epoll_ctl(epoll, EPOLL_CTL_ADD, fd, &event))
		err(1, "cannot watch a socket");
}

int main(int argc, char **argv)
{
	int listener = socket(AF_UNIX, SOCK_STREAM, 0);
	int epoll = epoll_create1(0);
	struct sockaddr_un address;
	struct epoll_event event;

	if (argc != 3)
		errx(2, "usage: frame-helper SOCKET WORK_MS\n"
			"Prints \"ready\", then spends WORK_MS of CPU time on each request\n"
			"from `animate --helper SOCKET`.");
	address = socket_address(argv[1]);
	if (bind(listener, (struct sockaddr *)&address, sizeof(address)) ||
	    listen(listener, SOMAXCONN))
		err(1, "%s", argv[1]);
	watch(epoll, listener);
	puts("ready");
	fflush(stdout);

	for (;;) {
		if (epoll_wait(epoll, &event, 1, -1) != 1)
			continue;
		if (event.data.fd == listener)
			watch(epoll, accept(listener, NULL, NULL));
		else if (!serve_request(event.data.fd, atof(argv[2])))
			close(event.data.fd);
	}
}
