// SPDX-License-Identifier: MIT

//! The reporter's calls for the plugin, which has to be C++. `reporter.h` declares them.

use huc_wayland::{wl_display, wl_resource, Compositor, View};

#[repr(C)]
pub struct Hooks {
    input_is_real: extern "C" fn() -> bool,
    view: unsafe extern "C" fn(*mut wl_resource, &mut View) -> bool,
    x_client: unsafe extern "C" fn(*mut wl_resource) -> i32,
}

impl Compositor for Hooks {
    fn input_is_real(&self) -> bool {
        (self.input_is_real)()
    }

    unsafe fn view(&self, surface: *mut wl_resource) -> Option<View> {
        let mut view = View::default();
        // SAFETY: As the caller promises.
        unsafe { (self.view)(surface, &mut view) }.then_some(view)
    }

    unsafe fn x_client(&self, surface: *mut wl_resource) -> Option<i32> {
        // SAFETY: As the caller promises.
        Some(unsafe { (self.x_client)(surface) }).filter(|&pid| pid >= 0)
    }
}

/// # Safety
///
/// As for [`huc_wayland::start`].
#[no_mangle]
pub unsafe extern "C" fn huc_kwin_start(display: *mut wl_display, hooks: Hooks) -> bool {
    // SAFETY: As the caller promises.
    unsafe { huc_wayland::start(display, c"kwin", Box::new(hooks)) }
}

#[no_mangle]
pub extern "C" fn huc_kwin_stop() {
    huc_wayland::stop();
}

#[no_mangle]
pub extern "C" fn huc_kwin_set_away(is_away: bool) {
    huc_wayland::with(|reporter| reporter.set_away(is_away));
}

#[no_mangle]
pub extern "C" fn huc_kwin_add_launcher(pid: i32) {
    huc_wayland::with(|reporter| reporter.add_launcher(pid));
}

#[no_mangle]
pub extern "C" fn huc_kwin_key_handled() {
    huc_wayland::with(|reporter| reporter.key_handled());
}
