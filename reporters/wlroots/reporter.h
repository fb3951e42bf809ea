/* SPDX-License-Identifier: MIT */
/* What the reporter's files share. */
#ifndef HUC_REPORTER_H
#define HUC_REPORTER_H

#include <pixman.h>
#include <wlr/config.h>
#include <wlr/types/wlr_compositor.h>
#include <wlr/util/addon.h>

#include "huc_frame.h"
#include "huc_hooks.h"
#include "huc_ledger.h"

/* reporter.c */

extern struct huc_ledger *huc_ledger;
extern bool huc_reporting;

/* Emitted just before the ledger ages its ratings. Valid once huc_reporting is set. */
extern struct wl_signal huc_before_tick;

/* Follows whatever may have rated a process. */
void huc_schedule_tick(void);

/* NULL for a client whose socket the compositor made, or that is being destroyed. */
struct huc_process *huc_client_process(struct wl_client *client);

/* The frame that all the client's surfaces share. NULL whenever its process is. */
struct huc_frame *huc_client_frame(struct wl_client *client);

/* input.c */

/* The surface has new content, which may be the answer to hovering. */
void huc_surface_draws(struct wlr_surface *surface);

/* surface.c */

/* Xwayland comes first, so that it is known for a server before its client wakes it. */
struct huc_owners {
	struct huc_process *processes[2];
};

struct huc_owners huc_surface_owners(struct wlr_surface *surface);

struct huc_surface {
	struct wlr_addon addon;
	/* What has changed since it was last shown, in its own coordinates. */
	pixman_region32_t damage;
	/* For an X window: its client and Xwayland, each with a connection. */
	struct huc_process *x_client, *xwayland;
	/* Also for an X window, since Xwayland's own frame would mix its clients. */
	struct huc_frame x_frame;
};

/* Makes the state if need be. NULL if there is no memory or nobody to tell. */
struct huc_surface *huc_surface_get(struct wlr_surface *surface);

void huc_surface_set_x_owners(struct huc_surface *surface, pid_t client, pid_t server);

/* xwayland.c */

#if WLR_HAS_XWAYLAND
bool huc_xwayland_is_desktop(struct wlr_surface *surface);
#else
#define huc_xwayland_is_desktop(surface) false
#endif

#endif
