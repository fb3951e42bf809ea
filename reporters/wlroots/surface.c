/* SPDX-License-Identifier: MIT */
/* Whose a surface is, and the visible changes that it is credited with. */
#include <stdlib.h>

#include <wlr/types/wlr_output.h>
#include <wlr/types/wlr_scene.h>
#include <wlr/util/box.h>

#include "reporter.h"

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

/* Takes the part that this output shows out of the surface's damage, and returns its area. */
static uint64_t take_visible_damage(struct huc_surface *surface,
		struct wlr_scene_surface *scene_surface, struct wlr_scene_output *output) {
	struct wlr_scene_node *node = &scene_surface->buffer->node;
	struct wlr_box screen = output_box(output);
	int x, y, count;
	wlr_scene_node_coords(node, &x, &y);

	pixman_region32_t seen;
	pixman_region32_init(&seen);
	pixman_region32_intersect_rect(&seen, &node->visible,
		screen.x, screen.y, screen.width, screen.height);
	pixman_region32_translate(&seen, scene_surface->clip.x - x, scene_surface->clip.y - y);
	pixman_region32_intersect(&seen, &seen, &surface->damage);
	pixman_region32_subtract(&surface->damage, &surface->damage, &seen);

	uint64_t area = 0;
	const pixman_box32_t *boxes = pixman_region32_rectangles(&seen, &count);
	for (int i = 0; i < count; i++) {
		area += (uint64_t)(boxes[i].x2 - boxes[i].x1) * (boxes[i].y2 - boxes[i].y1);
	}
	pixman_region32_fini(&seen);
	return area;
}

void huc_surface_shown(struct wlr_scene_surface *scene_surface, struct wlr_scene_output *output) {
	struct huc_surface *surface = huc_reporting ? surface_find(scene_surface->surface) : NULL;
	if (!surface || !pixman_region32_not_empty(&surface->damage) ||
			scene_surface->buffer->opacity == 0) {
		return;
	}
	uint64_t area = take_visible_damage(surface, scene_surface, output);
	struct huc_owners owners = huc_surface_owners(scene_surface->surface);
	for (size_t i = 0; i < 2; i++) {
		if (owners.processes[i]) {
			huc_ledger_output(huc_ledger, owners.processes[i], area, lit_area(output->scene));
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
