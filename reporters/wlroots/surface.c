/* SPDX-License-Identifier: MIT */
/* Whose a surface is, and the visible changes that it is credited with. */
#include <stdlib.h>

#include <wlr/types/wlr_layer_shell_v1.h>
#include <wlr/types/wlr_output.h>
#include <wlr/types/wlr_scene.h>
#include <wlr/util/box.h>

#include "reporter.h"
#include "util/time.h"

/* Beyond this many rectangles of damage, only their bounds are kept. */
#define MOST_RECTANGLES 16

void huc_surface_set_x_owners(struct huc_surface *surface, pid_t client, pid_t server) {
	struct huc_process *earlier[] = { surface->x_client, surface->xwayland };

	surface->x_client = client > 0 ? huc_ledger_connect_pid(huc_ledger, client) : NULL;
	surface->xwayland = server > 0 ? huc_ledger_connect_pid(huc_ledger, server) : NULL;
	if (surface->xwayland) {
		huc_process_set_server(surface->xwayland);
	}
	for (size_t i = 0; i < 2; i++) {
		if (earlier[i]) {
			huc_ledger_disconnect(huc_ledger, earlier[i]);
		}
	}
}

static void surface_destroy(struct wlr_addon *addon) {
	struct huc_surface *surface = wl_container_of(addon, surface, addon);
	huc_surface_set_x_owners(surface, 0, 0);
	pixman_region32_fini(&surface->damage);
	huc_frame_end(&surface->x_frame);
	wlr_addon_finish(addon);
	free(surface);
}

static const struct wlr_addon_interface surface_addon = {
	.name = "huc_surface",
	.destroy = surface_destroy,
};

static struct huc_surface *surface_find(struct wlr_surface *wlr_surface) {
	struct wlr_addon *addon = wlr_addon_find(&wlr_surface->addons, NULL, &surface_addon);
	struct huc_surface *surface;
	return addon ? wl_container_of(addon, surface, addon) : NULL;
}

struct huc_surface *huc_surface_get(struct wlr_surface *wlr_surface) {
	if (!huc_reporting) {
		return NULL;
	}
	struct huc_surface *surface = surface_find(wlr_surface);
	if (!surface && (surface = calloc(1, sizeof(*surface)))) {
		pixman_region32_init(&surface->damage);
		wlr_addon_init(&surface->addon, &wlr_surface->addons, NULL, &surface_addon);
	}
	return surface;
}

struct huc_owners huc_surface_owners(struct wlr_surface *wlr_surface) {
	struct huc_surface *surface = surface_find(wlr_surface);
	if (surface && (surface->xwayland || surface->x_client)) {
		return (struct huc_owners){ { surface->xwayland, surface->x_client } };
	}
	struct wl_client *client = wl_resource_get_client(wlr_surface->resource);
	return (struct huc_owners){ { huc_client_process(client) } };
}

void huc_surface_committed(struct wlr_surface *wlr_surface) {
	struct huc_surface *surface = huc_surface_get(wlr_surface);
	if (!surface) {
		return;
	}
	pixman_region32_t damage;
	pixman_region32_init(&damage);
	wlr_surface_get_effective_damage(wlr_surface, &damage);
	pixman_region32_union(&surface->damage, &surface->damage, &damage);
	if (pixman_region32_not_empty(&damage)) {
		huc_surface_draws(wlr_surface);
	}
	pixman_region32_fini(&damage);

	if (pixman_region32_n_rects(&surface->damage) > MOST_RECTANGLES) {
		pixman_box32_t bounds = *pixman_region32_extents(&surface->damage);
		pixman_region32_reset(&surface->damage, &bounds);
	}
}

static struct wlr_box output_box(struct wlr_scene_output *output) {
	struct wlr_box box = { .x = output->x, .y = output->y };
	wlr_output_effective_resolution(output->output, &box.width, &box.height);
	return box;
}

static uint64_t lit_area(struct wlr_scene *scene) {
	uint64_t area = 0;
	struct wlr_scene_output *output;
	wl_list_for_each(output, &scene->outputs, link) {
		struct wlr_box box = output_box(output);
		area += output->output->enabled ? (uint64_t)box.width * box.height : 0;
	}
	return area;
}

/*
 * From wlroots 0.20 on, a window that is being shared is also drawn in a scene of its own, for an
 * output that no client sees. It fills that, but counts as its part of the monitors.
 */
static uint64_t screen_area(struct wlr_scene_output *output) {
	static uint64_t of_monitors;
	if (output->output->global) {
		of_monitors = lit_area(output->scene);
	}
	return of_monitors ? of_monitors : lit_area(output->scene);
}

/*
 * Moves the part that this output shows from the surface's damage to `seen`. That is in the
 * layout's coordinates, which the output's scale has already divided.
 */
static void take_visible_damage(struct huc_surface *surface, pixman_region32_t *seen,
		struct wlr_scene_surface *scene_surface, struct wlr_scene_output *output) {
	struct wlr_scene_node *node = &scene_surface->buffer->node;
	struct wlr_box screen = output_box(output);
	int x, y;
	wlr_scene_node_coords(node, &x, &y);
	x -= scene_surface->clip.x;
	y -= scene_surface->clip.y;

	pixman_region32_intersect_rect(seen, &node->visible,
		screen.x, screen.y, screen.width, screen.height);
	pixman_region32_translate(seen, -x, -y);
	pixman_region32_intersect(seen, seen, &surface->damage);
	pixman_region32_subtract(&surface->damage, &surface->damage, seen);
	pixman_region32_translate(seen, x, y);
}

static bool is_background(struct wlr_surface *wlr_surface) {
	struct wlr_surface *root = wlr_surface_get_root_surface(wlr_surface);
	struct wlr_layer_surface_v1 *layer = wlr_layer_surface_v1_try_from_wlr_surface(root);
	return layer ? layer->current.layer == ZWLR_LAYER_SHELL_V1_LAYER_BACKGROUND :
		huc_xwayland_is_desktop(root);
}

/* Returns the area of the frame that `seen` is a part of. */
static uint64_t add_to_frame(struct huc_surface *surface, struct wlr_surface *wlr_surface,
		pixman_region32_t *seen) {
	if (!pixman_region32_not_empty(seen) || is_background(wlr_surface)) {
		return 0;
	}
	struct huc_frame *frame = surface->xwayland || surface->x_client ? &surface->x_frame :
		huc_client_frame(wl_resource_get_client(wlr_surface->resource));
	return frame ? huc_frame_add(frame, seen, get_current_time_msec()) : 0;
}

void huc_surface_shown(struct wlr_scene_surface *scene_surface, struct wlr_scene_output *output) {
	struct huc_surface *surface = huc_reporting ? surface_find(scene_surface->surface) : NULL;
	if (!surface || !pixman_region32_not_empty(&surface->damage) ||
			scene_surface->buffer->opacity == 0) {
		return;
	}
	pixman_region32_t seen;
	pixman_region32_init(&seen);
	take_visible_damage(surface, &seen, scene_surface, output);
	uint64_t pixels = huc_region_area(&seen);
	uint64_t area = add_to_frame(surface, scene_surface->surface, &seen);
	pixman_region32_fini(&seen);

	struct huc_owners owners = huc_surface_owners(scene_surface->surface);
	for (size_t i = 0; i < 2; i++) {
		if (owners.processes[i]) {
			huc_ledger_frame(huc_ledger, owners.processes[i], area);
			huc_ledger_output(huc_ledger, owners.processes[i], pixels, screen_area(output));
		}
	}
	huc_schedule_tick();
}

void huc_capture(struct wl_resource *frame, struct wlr_output *output, const struct wlr_box *box) {
	struct huc_process *process = huc_client_process(wl_resource_get_client(frame));
	if (process && output->enabled) {
		uint64_t screen = (uint64_t)output->width * output->height;
		huc_ledger_capture(huc_ledger, process,
			box ? (uint64_t)box->width * box->height : screen, screen);
		huc_schedule_tick();
	}
}
