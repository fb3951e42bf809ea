// SPDX-License-Identifier: MIT

//! The calls of mutter that we use, which are the same in 48 and 50. The Shell has loaded them;
//! one that it lacks keeps this library from loading.

use std::ffi::{c_char, c_int, c_uint, c_void};

use huc_wayland::{wl_display, Rect};

/// Any `GObject`, or a `ClutterEvent`.
pub type Object = *mut c_void;

#[repr(C)]
pub struct GList {
    pub data: Object,
    pub next: *const GList,
}

pub const KEY_PRESS: c_int = 1;
pub const KEY_RELEASE: c_int = 2;
pub const BUTTON_RELEASE: c_int = 7;
pub const TOUCH_END: c_int = 11;
pub const CLIENT_TYPE_X11: c_int = 1;
pub const WINDOW_DESKTOP: c_int = 1;

extern "C" {
    pub fn g_object_get(object: Object, first_property: *const c_char, ...);
    pub fn g_signal_lookup(name: *const c_char, gtype: usize) -> c_uint;
    pub fn g_signal_has_handler_pending(
        object: Object,
        signal: c_uint,
        detail: u32,
        may_be_blocked: c_int,
    ) -> c_int;
    pub fn g_type_check_instance_is_a(object: Object, gtype: usize) -> c_int;

    pub fn clutter_get_current_event() -> Object;
    pub fn clutter_event_type(event: Object) -> c_int;
    pub fn clutter_event_get_event_code(event: Object) -> u32;
    pub fn clutter_event_get_source_device(event: Object) -> Object;
    pub fn clutter_input_device_get_device_node(device: Object) -> *const c_char;
    pub fn clutter_event_add_filter(
        stage: Object,
        filter: extern "C" fn(Object, Object, Object) -> c_int,
        destroy: Object,
        data: Object,
    ) -> c_uint;
    pub fn clutter_event_remove_filter(id: c_uint);

    pub fn clutter_actor_get_parent(actor: Object) -> Object;
    pub fn clutter_actor_get_next_sibling(actor: Object) -> Object;
    pub fn clutter_actor_get_stage(actor: Object) -> Object;
    pub fn clutter_actor_is_mapped(actor: Object) -> c_int;
    pub fn clutter_actor_has_mapped_clones(actor: Object) -> c_int;
    pub fn clutter_actor_get_paint_opacity(actor: Object) -> u8;
    pub fn clutter_actor_get_transformed_extents(actor: Object, rect: &mut [f32; 4]);
    pub fn clutter_actor_peek_stage_views(actor: Object) -> *const GList;
    pub fn clutter_stage_view_get_layout(view: Object, rect: &mut Rect);
    pub fn clutter_stage_view_get_refresh_rate(view: Object) -> f32;

    pub fn meta_display_get_context(display: Object) -> Object;
    pub fn meta_context_get_wayland_compositor(context: Object) -> Object;
    pub fn meta_wayland_compositor_get_wayland_display(compositor: Object) -> *mut wl_display;
    pub fn meta_wayland_surface_get_actor(surface: Object) -> Object;
    pub fn meta_wayland_surface_get_window(surface: Object) -> Object;
    pub fn meta_wayland_surface_get_width(surface: Object) -> c_int;
    pub fn meta_wayland_surface_get_height(surface: Object) -> c_int;
    pub fn meta_wayland_surface_get_buffer_width(surface: Object) -> c_int;
    pub fn meta_wayland_surface_get_buffer_height(surface: Object) -> c_int;
    pub fn meta_window_actor_get_type() -> usize;
    pub fn meta_window_actor_get_meta_window(actor: Object) -> Object;
    pub fn meta_window_get_client_type(window: Object) -> c_int;
    pub fn meta_window_get_frame_rect(window: Object, rect: &mut Rect);
    pub fn meta_window_get_pid(window: Object) -> c_int;
    pub fn meta_window_get_window_type(window: Object) -> c_int;
}

/// `None` for a null pointer.
pub fn some(object: Object) -> Option<Object> {
    (!object.is_null()).then_some(object)
}
