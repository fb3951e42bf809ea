/* SPDX-License-Identifier: MIT */
/*
 * What wlroots calls to keep the HuC scheduler informed. Until the compositor
 * has become a reporter, each of these returns at once.
 */
#ifndef HUC_HOOKS_H
#define HUC_HOOKS_H

#include <stdbool.h>

struct wl_display;
struct wl_resource;
struct wlr_box;
struct wlr_output;
struct wlr_pointer_constraints_v1;
struct wlr_scene_output;
struct wlr_scene_surface;
struct wlr_seat;
struct wlr_surface;
struct wlr_xwayland_surface;

/* The display now offers surfaces. */
void huc_display_created(struct wl_display *display);

/*
 * The compositor is on the scene graph, so its output can be counted: it
 * becomes a reporter. Rating input alone would starve every film.
 */
void huc_scene_output_created(void);

/* The compositor has got the seat, or has lost it to another virtual terminal. */
void huc_session_active(bool active);

/* libinput begins, or has finished, passing on the events of its devices. */
void huc_device_events(bool passing);

/* An input event is about to be sent to the owner of a surface, or of none. */
void huc_input(struct wlr_surface *surface);

/* The same for the motion of a pointer or a pen, which only hovers unless it is down. */
void huc_motion(struct wlr_surface *surface, bool is_down);

/* Relative motion is about to be sent to the surface under the pointer. */
void huc_relative_motion(struct wlr_seat *seat);

/* The compositor lets clients lock or confine the pointer, or with NULL no longer does. */
void huc_set_constraints(struct wlr_pointer_constraints_v1 *constraints);

/* A key is about to be sent to the focused surface. */
void huc_key(struct wlr_seat *seat);

/* A key is about to be sent to an input method, which types it into the focused surface. */
void huc_input_method(struct wl_resource *grab, struct wlr_seat *seat);

void huc_surface_committed(struct wlr_surface *surface);

/* A frame for this output is being made, and the surface is in it. */
void huc_surface_shown(struct wlr_scene_surface *surface, struct wlr_scene_output *output);

/* The client of `frame` asks for a copy of this box of an output, or with NULL of all. */
void huc_capture(struct wl_resource *frame, struct wlr_output *output, const struct wlr_box *box);

/* An X window has got its surface. */
void huc_xwayland_associated(struct wlr_xwayland_surface *xsurface);

#endif
