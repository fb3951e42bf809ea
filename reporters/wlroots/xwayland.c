/* SPDX-License-Identifier: MIT */
/* Every X window is a surface of Xwayland's. X-Resource tells whose it really is. */
#include <stdlib.h>

#include <xcb/res.h>

#include "reporter.h"
#include "xwayland/xwm.h"

/* The root window belongs to the server itself. */
static pid_t server_pid(struct wlr_xwm *xwm) {
	xcb_res_client_id_spec_t root = {
		.client = xwm->screen->root,
		.mask = XCB_RES_CLIENT_ID_MASK_LOCAL_CLIENT_PID,
	};
	xcb_res_query_client_ids_reply_t *reply = xcb_res_query_client_ids_reply(xwm->xcb_conn,
		xcb_res_query_client_ids(xwm->xcb_conn, 1, &root), NULL);
	if (!reply) {
		return 0;
	}
	xcb_res_client_id_value_iterator_t ids = xcb_res_query_client_ids_ids_iterator(reply);
	bool found = ids.rem > 0 && xcb_res_client_id_value_value_length(ids.data) > 0;
	pid_t pid = found ? *xcb_res_client_id_value_value(ids.data) : 0;
	free(reply);
	return pid;
}

bool huc_xwayland_is_desktop(struct wlr_surface *surface) {
	struct wlr_xwayland_surface *xsurface = wlr_xwayland_surface_try_from_wlr_surface(surface);
	for (size_t i = 0; xsurface && i < xsurface->window_type_len; i++) {
		if (xsurface->window_type[i] == xsurface->xwm->atoms[NET_WM_WINDOW_TYPE_DESKTOP]) {
			return true;
		}
	}
	return false;
}

void huc_xwayland_associated(struct wlr_xwayland_surface *xsurface) {
	struct huc_surface *surface = huc_surface_get(xsurface->surface);
	if (surface && xsurface->xwm->xres) {
		huc_surface_set_x_owners(surface, xsurface->pid, server_pid(xsurface->xwm));
	}
}
