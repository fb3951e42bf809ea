// SPDX-License-Identifier: MIT

//! The reporter's calls for the Shell extension. `Huc-1.gir` declares them.

mod mutter;
mod shell;

use std::ffi::c_int;
use std::ptr::null_mut;
use std::sync::atomic::{AtomicU32, Ordering};

use huc_wayland::with;
use mutter::*;

/// The ID of our event filter, or 0.
static FILTER: AtomicU32 = AtomicU32::new(0);

/// Mutter's filter comes first, and keeps what goes to a client. The rest is for the Shell.
extern "C" fn filter(event: Object, _: Object, _: Object) -> c_int {
    // SAFETY: Clutter passes a live event.
    if let KEY_PRESS | BUTTON_RELEASE | TOUCH_END = unsafe { clutter_event_type(event) } {
        with(|reporter| reporter.input_for_compositor());
    }
    0
}

/// # Safety
///
/// `display` is the `MetaDisplay`, and this is the Shell's main thread.
#[no_mangle]
pub unsafe extern "C" fn huc_start(display: Object) -> c_int {
    huc_stop();
    // SAFETY: As the caller promises.
    unsafe {
        let compositor = meta_context_get_wayland_compositor(meta_display_get_context(display));
        let wayland = some(compositor).map(|it| meta_wayland_compositor_get_wayland_display(it));
        if !wayland.is_some_and(|it| huc_wayland::start(it, c"gnome", Box::new(shell::Shell))) {
            return 0;
        }
        let id = clutter_event_add_filter(null_mut(), filter, null_mut(), null_mut());
        FILTER.store(id, Ordering::Relaxed);
    }
    1
}

#[no_mangle]
pub extern "C" fn huc_stop() {
    if let id @ 1.. = FILTER.swap(0, Ordering::Relaxed) {
        // SAFETY: The filter is installed.
        unsafe { clutter_event_remove_filter(id) };
    }
    huc_wayland::stop();
}

#[no_mangle]
pub extern "C" fn huc_set_away(is_away: c_int) {
    with(|reporter| reporter.set_away(is_away != 0));
}

#[no_mangle]
pub extern "C" fn huc_set_lit(is_lit: c_int) {
    with(|reporter| reporter.set_lit(is_lit != 0));
}

#[no_mangle]
pub extern "C" fn huc_set_input_method(pid: c_int) {
    with(|reporter| reporter.set_input_method(pid));
}

#[no_mangle]
pub extern "C" fn huc_add_launcher(pid: c_int) {
    with(|reporter| reporter.add_launcher(pid));
}

/// The current event is a hot key.
#[no_mangle]
pub extern "C" fn huc_hot_key() {
    with(|reporter| reporter.input_for_compositor());
}

/// The current event is a key that is about to go to the input method.
#[no_mangle]
pub extern "C" fn huc_key_for_input_method() {
    // SAFETY: The current event lives while it is being handled, and only a key is asked for a code.
    unsafe {
        let Some(event) = some(clutter_get_current_event()) else {
            return;
        };
        if let kind @ (KEY_PRESS | KEY_RELEASE) = clutter_event_type(event) {
            let code = clutter_event_get_event_code(event) as i32;
            with(|reporter| reporter.key_for_input_method(code, kind == KEY_PRESS));
        }
    }
}
