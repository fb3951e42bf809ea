/* SPDX-License-Identifier: GPL-2.0 */
/* Requests between processes: one byte each way over a Unix socket or the loopback interface. */
#ifndef WORKLOADS_REQUEST_H
#define WORKLOADS_REQUEST_H

#include <err.h>
#include <netinet/in.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "clock.h"

typedef int (*attach_fn)(int fd, const struct sockaddr *address, socklen_t length);

/* `name` is a path, "tcp:PORT" or "udp:PORT". `attach` is bind or connect. */
static inline int open_socket(const char *name, attach_fn attach)
{
	struct sockaddr_in loopback = { AF_INET, 0, { htonl(INADDR_LOOPBACK) }, { 0 } };
	struct sockaddr_un path = { .sun_family = AF_UNIX };
	bool is_udp = !strncmp(name, "udp:", 4);
	int fd, failed, on = 1;

	if (is_udp || !strncmp(name, "tcp:", 4)) {
		loopback.sin_port = htons(atoi(name + 4));
		fd = socket(AF_INET, is_udp ? SOCK_DGRAM : SOCK_STREAM, 0);
		setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on));
		failed = attach(fd, (struct sockaddr *)&loopback, sizeof(loopback));
	} else {
		if (strlen(name) >= sizeof(path.sun_path))
			errx(2, "%s: too long for a socket", name);
		strcpy(path.sun_path, name);
		fd = socket(AF_UNIX, SOCK_STREAM, 0);
		failed = attach(fd, (struct sockaddr *)&path, sizeof(path));
	}
	if (failed)
		err(1, "%s", name);
	return fd;
}

static inline int connect_to_helper(const char *name)
{
	return open_socket(name, connect);
}

static inline void send_request(int server)
{
	if (send(server, "", 1, MSG_NOSIGNAL) != 1)
		err(1, "request");
}

static inline void await_reply(int server)
{
	char reply;

	if (read(server, &reply, 1) != 1)
		errx(1, "no reply to a request");
}

/* Returns false once the client has gone. */
static inline bool serve_request(int client, double work_ms)
{
	struct sockaddr_storage from;
	socklen_t length = sizeof(from);
	char request;

	if (recvfrom(client, &request, 1, 0, (struct sockaddr *)&from, &length) != 1)
		return false;
	burn_ms(work_ms);
	return sendto(client, "", 1, MSG_NOSIGNAL, length ? (struct sockaddr *)&from : NULL,
		      length) == 1;
}

#endif
