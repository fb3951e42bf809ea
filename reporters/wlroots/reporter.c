/* SPDX-License-Identifier: MIT */
/* Start-up, and the ties between the event loop, the clients and the ledger. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <linux/huc.h>
#include <wayland-server-core.h>
#include <wlr/util/log.h>

#include "reporter.h"
#include "util/env.h"

struct huc_ledger *huc_ledger;
bool huc_reporting;
struct wl_signal huc_before_tick;

static bool is_away;

/* Of a process that has several displays, only the first is reported. */
static struct {
	struct wl_display *display;
	struct wl_listener client_created, destroyed;
	struct wl_event_source *timer;
	bool timer_is_set;
} server;

struct client {
	struct wl_listener destroyed;
	struct huc_process *process;
	struct huc_frame frame;
};

void huc_schedule_tick(void) {
	if (server.timer_is_set || !server.timer) {
		return;
	}
	int timeout = huc_ledger_timeout(huc_ledger);
	if (timeout >= 0) {
		/* Zero would disarm it. */
		wl_event_source_timer_update(server.timer, timeout + 1);
		server.timer_is_set = true;
	}
}

static int handle_timer(void *data) {
	wl_signal_emit_mutable(&huc_before_tick, NULL);
	server.timer_is_set = false;
	huc_ledger_tick(huc_ledger);
	huc_schedule_tick();
	return 0;
}

static void handle_client_destroyed(struct wl_listener *listener, void *data) {
	struct client *client = wl_container_of(listener, client, destroyed);
	huc_ledger_disconnect(huc_ledger, client->process);
	huc_frame_end(&client->frame);
	wl_list_remove(&client->destroyed.link);
	free(client);
}

static struct client *client_find(struct wl_client *wl_client) {
	struct wl_listener *listener =
		wl_client_get_destroy_listener(wl_client, handle_client_destroyed);
	struct client *client;
	return listener ? wl_container_of(listener, client, destroyed) : NULL;
}

struct huc_process *huc_client_process(struct wl_client *wl_client) {
	struct client *client = client_find(wl_client);
	return client ? client->process : NULL;
}

struct huc_frame *huc_client_frame(struct wl_client *wl_client) {
	struct client *client = client_find(wl_client);
	return client ? &client->frame : NULL;
}

static void handle_client_created(struct wl_listener *listener, void *data) {
	struct wl_client *wl_client = data;
	pid_t pid;

	/* A socket pair that the compositor made, as for Xwayland, names no client. */
	wl_client_get_credentials(wl_client, &pid, NULL, NULL);
	if (!huc_reporting || pid == getpid()) {
		return;
	}
	struct client *client = calloc(1, sizeof(*client));
	if (!client) {
		return;
	}
	client->process = huc_ledger_connect(huc_ledger, wl_client_get_fd(wl_client));
	if (!client->process) {
		free(client);
		return;
	}
	client->destroyed.notify = handle_client_destroyed;
	wl_client_add_destroy_listener(wl_client, &client->destroyed);
	huc_schedule_tick();
}

static void handle_display_destroyed(struct wl_listener *listener, void *data) {
	if (server.timer) {
		wl_event_source_remove(server.timer);
	}
	wl_list_remove(&server.client_created.link);
	wl_list_remove(&server.destroyed.link);
	memset(&server, 0, sizeof(server));
}

void huc_display_created(struct wl_display *display) {
	if (server.display || env_parse_bool("WLR_NO_HUC")) {
		return;
	}
	server.display = display;
	server.timer = wl_event_loop_add_timer(wl_display_get_event_loop(display),
		handle_timer, NULL);
	server.client_created.notify = handle_client_created;
	wl_display_add_client_created_listener(display, &server.client_created);
	server.destroyed.notify = handle_display_destroyed;
	wl_display_add_destroy_listener(display, &server.destroyed);
}

void huc_session_active(bool active) {
	is_away = !active;
	if (huc_reporting) {
		huc_ledger_set_away(huc_ledger, is_away);
	}
}

static void warn(int error) {
	wlr_log(WLR_ERROR, "HuC: the kernel refused a report: %s", strerror(error));
}

void huc_scene_output_created(void) {
	if (huc_reporting || !server.timer) {
		return;
	}
	huc_ledger = huc_ledger_open("wayland", warn);
	if (!huc_ledger) {
		wlr_log(WLR_INFO, "HuC: not reporting: %s: %s", HUC_DEVICE, strerror(errno));
		return;
	}
	wlr_log(WLR_INFO, "HuC: reporting input and output");
	huc_ledger_measure_frames(huc_ledger);
	wl_signal_init(&huc_before_tick);
	huc_reporting = true;
	huc_ledger_set_away(huc_ledger, is_away);

	struct wl_client *early;
	wl_client_for_each(early, wl_display_get_client_list(server.display)) {
		handle_client_created(NULL, early);
	}
}
