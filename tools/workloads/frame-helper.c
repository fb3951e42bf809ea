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
	int listener, epoll = epoll_create1(0);
	bool accepts;
	struct epoll_event event;

	if (argc != 3)
		errx(2, "usage: frame-helper SOCKET WORK_MS\n"
			"Prints \"ready\", then spends WORK_MS of CPU time on each request\n"
			"from `animate --helper SOCKET`, which is a path, tcp:PORT or udp:PORT.");
	listener = open_socket(argv[1], bind);
	accepts = !listen(listener, SOMAXCONN);
	watch(epoll, listener);
	puts("ready");
	fflush(stdout);

	for (;;) {
		if (epoll_wait(epoll, &event, 1, -1) != 1)
			continue;
		if (event.data.fd == listener && accepts)
			watch(epoll, accept(listener, NULL, NULL));
		else if (!serve_request(event.data.fd, atof(argv[2])))
			close(event.data.fd);
	}
}
