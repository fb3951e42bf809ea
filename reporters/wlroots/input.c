/* SPDX-License-Identifier: MIT */
/* Which input is the user's, and whom it is for. */
#include <wlr/types/wlr_pointer_constraints_v1.h>
#include <wlr/types/wlr_seat.h>

#include "reporter.h"
#include "util/env.h"

static bool device_events;
static struct wlr_pointer_constraints_v1 *pointer_constraints;

/* The seat whose last key was real. */
static struct {
	struct wlr_seat *seat;
	struct wl_listener destroyed, before_tick;
} typing;

void huc_device_events(bool passing) {
	device_events = passing;
	if (passing && huc_reporting) {
		huc_ledger_user_is_active(huc_ledger);
	}
}

static bool input_counts(void) {
	static int trusts_virtual = -1;
	if (trusts_virtual < 0) {
		trusts_virtual = env_parse_bool("WLR_HUC_TRUST_VIRTUAL");
	}
	return huc_reporting && (device_events || trusts_virtual);
}

static void credit(struct huc_process *process) {
	if (process) {
		huc_ledger_input(huc_ledger, process);
		huc_schedule_tick();
	}
}

static void credit_surface(struct wlr_surface *surface) {
	if (surface) {
		struct huc_owners owners = huc_surface_owners(surface);
		credit(owners.processes[0]);
		credit(owners.processes[1]);
	}
}

void huc_input(struct wlr_surface *surface) {
	if (input_counts()) {
		credit_surface(surface);
	}
}

/* Not Xwayland, which animates whenever one of its clients does. */
static struct huc_process *author(struct wlr_surface *surface) {
	struct huc_owners owners = huc_surface_owners(surface);
	return owners.processes[1] ? owners.processes[1] : owners.processes[0];
}

void huc_motion(struct wlr_surface *surface, bool is_down) {
	if (is_down) {
		huc_input(surface);
		return;
	}
	struct huc_process *process = surface && input_counts() ? author(surface) : NULL;
	if (process) {
		huc_process_hover(process);
	}
}

void huc_set_constraints(struct wlr_pointer_constraints_v1 *constraints) {
	pointer_constraints = constraints;
}

/* Xwayland asks for relative motion on behalf of every window, but only a game holds the pointer. */
void huc_relative_motion(struct wlr_seat *seat) {
	struct wlr_surface *surface = seat->pointer_state.focused_surface;
	if (!surface || surface != seat->keyboard_state.focused_surface || !input_counts()) {
		return;
	}
	bool is_x_window = huc_surface_owners(surface).processes[1];
	if (!is_x_window || (pointer_constraints &&
			wlr_pointer_constraints_v1_constraint_for_surface(pointer_constraints, surface, seat))) {
		credit_surface(surface);
	}
}

void huc_surface_draws(struct wlr_surface *surface) {
	struct huc_process *process = author(surface);
	if (process && huc_process_draws(process)) {
		credit_surface(surface);
	}
}

static void forget_seat(struct wl_listener *listener, void *data) {
	if (typing.seat) {
		wl_list_remove(&typing.destroyed.link);
		wl_list_remove(&typing.before_tick.link);
		typing.seat = NULL;
	}
}

/* Clients repeat a held key themselves, so no event would renew their rating. */
static void renew_held_keys(struct wl_listener *listener, void *data) {
	struct wlr_keyboard *keyboard = wlr_seat_get_keyboard(typing.seat);
	if (keyboard && keyboard->num_keycodes > 0) {
		credit_surface(typing.seat->keyboard_state.focused_surface);
	}
}

void huc_key(struct wlr_seat *seat) {
	forget_seat(NULL, NULL);
	if (input_counts()) {
		typing.seat = seat;
		typing.destroyed.notify = forget_seat;
		wl_signal_add(&seat->events.destroy, &typing.destroyed);
		typing.before_tick.notify = renew_held_keys;
		wl_signal_add(&huc_before_tick, &typing.before_tick);
		credit_surface(seat->keyboard_state.focused_surface);
	}
}

void huc_input_method(struct wl_resource *grab, struct wlr_seat *seat) {
	if (input_counts()) {
		credit(huc_client_process(wl_resource_get_client(grab)));
	}
	huc_key(seat);
}
