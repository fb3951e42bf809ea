// SPDX-License-Identifier: MIT

//! What mutter knows of an event and of a surface.

use std::ffi::c_int;
use std::iter::successors;
use std::ptr::null;

use huc_wayland::{wl_resource, wl_resource_get_user_data, Boxes, Compositor, Rect, View};

use crate::mutter::*;

/// A window's preview, as in the overview, is taken to be this many times narrower.
const PREVIEW_SCALE: i32 = 4;

pub struct Shell;

impl Compositor for Shell {
    /// A remote desktop's devices have no node. Nor, in GNOME 48, has a key that an input method
    /// hands back.
    fn input_is_real(&self) -> bool {
        // SAFETY: The current event and its device live while it is being handled.
        unsafe {
            some(clutter_get_current_event())
                .and_then(|event| some(clutter_event_get_source_device(event)))
                .is_some_and(|device| !clutter_input_device_get_device_node(device).is_null())
        }
    }

    unsafe fn view(&self, resource: *mut wl_resource) -> Option<View> {
        // SAFETY: A live `wl_surface` has a `MetaWaylandSurface`, which keeps its actor.
        unsafe {
            let surface = some(wl_resource_get_user_data(resource))?;
            let actor = some(meta_wayland_surface_get_actor(surface))?;
            let has_preview = clutter_actor_has_mapped_clones(actor) != 0;
            let (is_shown, is_shared) = (is_shown(actor), is_shared(actor));
            if !is_shown && !is_shared && !has_preview {
                return None;
            }
            let stage = some(clutter_actor_get_stage(actor))?;
            let views = successors(clutter_actor_peek_stage_views(stage).as_ref(), |link| {
                link.next.as_ref()
            });
            let views: Vec<_> = views.map(|link| link.data).collect();
            let rates = views
                .iter()
                .map(|&it| clutter_stage_view_get_refresh_rate(it));
            let mut view = View {
                place: extents(actor),
                size: [
                    meta_wayland_surface_get_width(surface),
                    meta_wayland_surface_get_height(surface),
                ],
                buffer_size: [
                    meta_wayland_surface_get_buffer_width(surface),
                    meta_wayland_surface_get_buffer_height(surface),
                ],
                refresh_hz: rates.fold(0.0, f32::max).ceil() as u32,
                screens: (views.iter())
                    .map(|&it| rect(|rect| clutter_stage_view_get_layout(it, rect)))
                    .collect(),
                covers: Boxes::default(),
                is_background: is_background(actor),
            };
            if is_shared {
                // Its stream has all of it, and a hidden actor may have no place.
                if !is_shown {
                    let screen = view.screens.iter().next()?;
                    view.place = Rect::new(screen.x, screen.y, view.size[0], view.size[1]);
                }
            } else if is_shown {
                view.covers = covers(actor);
                // Mutter says that it shows, so what is in front of it is translucent.
                if view.visible().is_empty() {
                    view.covers = Boxes::default();
                }
            } else {
                view.place.width /= PREVIEW_SCALE;
                view.place.height /= PREVIEW_SCALE;
            }
            Some(view)
        }
    }

    /// Mutter asks X-Resource.
    unsafe fn x_client(&self, resource: *mut wl_resource) -> Option<i32> {
        // SAFETY: As in `view`.
        unsafe {
            let surface = some(wl_resource_get_user_data(resource))?;
            let window = some(meta_wayland_surface_get_window(surface))?;
            (meta_window_get_client_type(window) == CLIENT_TYPE_X11)
                .then(|| meta_window_get_pid(window))
        }
    }
}

fn rect(fill: impl FnOnce(&mut Rect)) -> Rect {
    let mut rect = Rect::default();
    fill(&mut rect);
    rect
}

/// A window that is minimised, on another workspace or behind the lock screen is not mapped.
///
/// # Safety
///
/// `actor` is a live `MetaSurfaceActor`, here and below.
unsafe fn is_shown(actor: Object) -> bool {
    let mut is_obscured: c_int = 0;
    // SAFETY: The property is a boolean.
    unsafe {
        g_object_get(
            actor,
            c"is-obscured".as_ptr(),
            &raw mut is_obscured,
            null::<u8>(),
        );
        is_obscured == 0
            && clutter_actor_is_mapped(actor) != 0
            && clutter_actor_get_paint_opacity(actor) > 0
    }
}

/// Mutter does not export whether a window is being streamed. But only a stream that somebody takes
/// listens for the window's damage.
unsafe fn is_shared(actor: Object) -> bool {
    // SAFETY: The signal belongs to the window actor's type.
    unsafe {
        window_actor(actor).is_some_and(|window| {
            let damaged = g_signal_lookup(c"damaged".as_ptr(), meta_window_actor_get_type());
            g_signal_has_handler_pending(window, damaged, 0, 0) != 0
        })
    }
}

unsafe fn extents(actor: Object) -> Rect {
    let mut extents = [0.0; 4];
    // SAFETY: As the caller promises.
    unsafe { clutter_actor_get_transformed_extents(actor, &mut extents) };
    let [x, y, width, height] = extents.map(|it| it.round() as i32);
    Rect::new(x, y, width, height)
}

unsafe fn is_window(actor: Object) -> bool {
    // SAFETY: This one may be any live actor.
    unsafe { g_type_check_instance_is_a(actor, meta_window_actor_get_type()) != 0 }
}

/// A subsurface has no window of its own, but its actor is inside one's.
unsafe fn window_actor(actor: Object) -> Option<Object> {
    // SAFETY: An actor's parent is live.
    unsafe {
        successors(Some(actor), |&it| some(clutter_actor_get_parent(it))).find(|&it| is_window(it))
    }
}

unsafe fn is_background(actor: Object) -> bool {
    // SAFETY: Each is used as the type that it has.
    unsafe {
        window_actor(actor)
            .and_then(|it| some(meta_window_actor_get_meta_window(it)))
            .is_some_and(|window| meta_window_get_window_type(window) == WINDOW_DESKTOP)
    }
}

/// The frames of the windows in front. Mutter keeps their opaque regions to itself.
unsafe fn covers(actor: Object) -> Boxes<64> {
    // SAFETY: An actor's siblings are live, and each is used as the type that it has.
    unsafe {
        let own = window_actor(actor);
        successors(own, |&it| some(clutter_actor_get_next_sibling(it)))
            .skip(1)
            .filter(|&it| is_window(it))
            .filter(|&it| clutter_actor_is_mapped(it) != 0)
            .filter(|&it| clutter_actor_get_paint_opacity(it) == u8::MAX)
            .filter_map(|it| some(meta_window_actor_get_meta_window(it)))
            .map(|window| rect(|rect| meta_window_get_frame_rect(window, rect)))
            .collect()
    }
}
