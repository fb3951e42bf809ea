/* SPDX-License-Identifier: GPL-2.0 */
/* Requests between processes: one byte each way over a Unix socket. */
#ifndef WORKLOADS_REQUEST_H
#define WORKLOADS_REQUEST_H

#include <err.h>
#include <stdbool.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "clock.h"

static inline struct sockaddr_un socket_address(const char *path)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };

	if (strlen(path) >= sizeof(address.sun_path))
		errx(2, "%s: too long for a socket", path);
	strcpy(address.sun_path, path);
	return address;
}

static inline int connect_to_helper(const char *path)
{
	struct sockaddr_un address = socket_address(path);
	int helper = socket(AF_UNIX, SOCK_STREAM, 0);

	if (connect(helper, (struct sockaddr *)&address, sizeof(address)))
		err(1, "%s", path);
	return helper;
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
	char request;

	if (read(client, &request, 1) != 1)
		return false;
	burn_ms(work_ms);
	return send(client, "", 1, MSG_NOSIGNAL) == 1;
}

#endif
