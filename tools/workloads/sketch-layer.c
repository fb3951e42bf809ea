// SPDX-License-Identifier: GPL-2.0
/* What sketch is to X, as a layer-shell client. It writes Wayland's few messages itself. */
#include <err.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "lib/clock.h"

#define SPOT 16

static const char usage[] =
	"usage: sketch-layer WxH+X+Y whole|corners FPS [desktop]\n"
	"The words are those of sketch. Prints \"ready\" once it has drawn a frame.\n";

/* Objects, which a client must number in the order in which it makes them. */
enum { DISPLAY = 1, REGISTRY, SYNC, COMPOSITOR, SHM, SEAT, SHELL, SURFACE, LAYER, POINTER, POOL,
       BUFFER };

/* Requests and events. */
enum { DISPLAY_SYNC, DISPLAY_GET_REGISTRY };
enum { SURFACE_ATTACH = 1, SURFACE_DAMAGE = 2, SURFACE_COMMIT = 6 };
enum { LAYER_SET_SIZE, LAYER_SET_ANCHOR, LAYER_SET_MARGIN = 3, LAYER_ACK_CONFIGURE = 6 };
/* In each of the other interfaces, the one request that we need makes an object. */
enum { MAKE };
enum { DISPLAY_ERROR = 0, LAYER_CONFIGURE = 0, POINTER_MOTION = 2 };

/* Arguments. */
enum { BACKGROUND = 0, TOP = 2, TOP_LEFT = 1 | 4, XRGB8888 = 1 };

struct message {
	uint32_t object;
	uint16_t opcode, size;
	uint32_t words[256];
};

#define HEADER 8

static int server;

/* A descriptor goes with it unless `fd` is negative. */
static void send_words(int fd, uint32_t object, uint16_t opcode, const uint32_t *words, size_t size)
{
	struct message message = { object, opcode, HEADER + size, { 0 } };
	union {
		struct cmsghdr header;
		char room[CMSG_SPACE(sizeof(fd))];
	} control = { .header = { CMSG_LEN(sizeof(fd)), SOL_SOCKET, SCM_RIGHTS } };
	struct msghdr header = {
		.msg_iov = &(struct iovec){ &message, message.size }, .msg_iovlen = 1,
		.msg_control = &control, .msg_controllen = fd < 0 ? 0 : sizeof(control),
	};

	memcpy(message.words, words, size);
	memcpy(CMSG_DATA(&control.header), &fd, sizeof(fd));
	if (sendmsg(server, &header, 0) != message.size)
		err(1, "sending");
}

#define SEND_FD(fd, object, opcode, ...) \
	send_words(fd, object, opcode, (uint32_t[]){ __VA_ARGS__ }, sizeof((uint32_t[]){ __VA_ARGS__ }))
#define SEND(...) SEND_FD(-1, __VA_ARGS__)

static bool receive(struct message *event, bool wait)
{
	size_t size;

	if (!wait && recv(server, event, 1, MSG_PEEK | MSG_DONTWAIT) < 0)
		return false;
	if (recv(server, event, HEADER, MSG_WAITALL) != HEADER)
		errx(1, "the compositor has gone");
	size = event->size - HEADER;
	if (size > sizeof(event->words) ||
	    (size && recv(server, event->words, size, MSG_WAITALL) != (ssize_t)size))
		errx(1, "a broken event");
	if (event->object == DISPLAY && event->opcode == DISPLAY_ERROR)
		errx(1, "%s", (char *)&event->words[3]);
	return true;
}

static void connect_and_bind(void)
{
	static const char *const interfaces[] = {
		[COMPOSITOR] = "wl_compositor", [SHM] = "wl_shm", [SEAT] = "wl_seat",
		[SHELL] = "zwlr_layer_shell_v1",
	};
	static struct message globals[SHELL + 1];
	const char *directory = getenv("XDG_RUNTIME_DIR"), *name = getenv("WAYLAND_DISPLAY");
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	struct message event;

	if (!directory || !name)
		errx(1, "there is no compositor");
	snprintf(address.sun_path, sizeof(address.sun_path), "%s/%s",
		 *name == '/' ? "" : directory, name);
	server = socket(AF_UNIX, SOCK_STREAM, 0);
	if (connect(server, (struct sockaddr *)&address, sizeof(address)) < 0)
		err(1, "%s", address.sun_path);

	SEND(DISPLAY, DISPLAY_GET_REGISTRY, REGISTRY);
	SEND(DISPLAY, DISPLAY_SYNC, SYNC);
	while (receive(&event, true) && event.object != SYNC)
		for (int id = COMPOSITOR; id <= SHELL; id++)
			if (!strcmp((char *)&event.words[2], interfaces[id]))
				globals[id] = event;

	/* To bind is to repeat the announcement, with a version and the new object at its end. */
	for (int id = COMPOSITOR; id <= SHELL; id++) {
		int count = (globals[id].size - HEADER) / 4;

		if (count < 1)
			errx(1, "the compositor lacks %s", interfaces[id]);
		globals[id].words[count - 1] = 1;
		globals[id].words[count] = id;
		send_words(-1, REGISTRY, MAKE, globals[id].words, 4 * (count + 1));
	}
}

static void commit(void)
{
	send_words(-1, SURFACE, SURFACE_COMMIT, &(uint32_t){ 0 }, 0);
}

static void open_layer(int width, int height, int x, int y, int layer)
{
	int size = 4 * width * height, pixels = memfd_create("pixels", 0);
	struct message event;

	if (ftruncate(pixels, size) < 0)
		err(1, "shared memory");
	SEND(COMPOSITOR, MAKE, SURFACE);
	/* On any output, and with the empty string for a namespace. */
	SEND(SHELL, MAKE, LAYER, SURFACE, 0, layer, 1, 0);
	SEND(SEAT, MAKE, POINTER);
	SEND_FD(pixels, SHM, MAKE, POOL, size);
	SEND(POOL, MAKE, BUFFER, 0, width, height, 4 * width, XRGB8888);
	SEND(LAYER, LAYER_SET_SIZE, width, height);
	SEND(LAYER, LAYER_SET_ANCHOR, TOP_LEFT);
	SEND(LAYER, LAYER_SET_MARGIN, y, 0, 0, x);
	commit();
	while (receive(&event, true) && (event.object != LAYER || event.opcode != LAYER_CONFIGURE))
		;
	SEND(LAYER, LAYER_ACK_CONFIGURE, event.words[0]);
}

int main(int argc, char **argv)
{
	int width, height, x, y;
	struct message event;
	double fps, due;

	if (argc < 4 || sscanf(argv[1], "%dx%d+%d+%d", &width, &height, &x, &y) != 4) {
		fputs(usage, stderr);
		return 2;
	}
	setlinebuf(stdout);
	fps = atof(argv[3]);
	connect_and_bind();
	open_layer(width, height, x, y, argc > 4 && !strcmp(argv[4], "desktop") ? BACKGROUND : TOP);

	due = now();
	for (bool is_first = true;; is_first = false) {
		SEND(SURFACE, SURFACE_ATTACH, BUFFER, 0, 0);
		if (strcmp(argv[2], "corners")) {
			SEND(SURFACE, SURFACE_DAMAGE, 0, 0, width, height);
		} else {
			SEND(SURFACE, SURFACE_DAMAGE, 0, 0, SPOT, SPOT);
			SEND(SURFACE, SURFACE_DAMAGE, width - SPOT, height - SPOT, SPOT, SPOT);
		}
		commit();
		if (is_first)
			puts("ready");
		if (fps > 0) {
			due = next_due(due, fps);
			sleep_until(due);
		}
		for (bool may_draw = fps > 0; receive(&event, !may_draw);)
			may_draw |= event.object == POINTER && event.opcode == POINTER_MOTION;
	}
}
