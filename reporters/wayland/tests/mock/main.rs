// SPDX-License-Identifier: MIT

//! The reporter in a mock server, which sends what no compositor can be made to.

/// Defines C functions that always give the same answer. A `usize` stands for any pointer.
macro_rules! answers {
    ($($name:ident($($argument:ty),*) -> $result:ty = $answer:expr;)*) => {$(
        #[no_mangle]
        extern "C" fn $name($(_: $argument),*) -> $result {
            $answer
        }
    )*};
}

mod ledger;
mod server;

use std::ffi::CStr;
use std::ptr::null_mut;

use huc_wayland::{wl_resource, Compositor, View};
use server::Resource;

/// The owner of every surface.
const X_CLIENT: usize = 4321;

/// Each way in which an event names a surface: the interface, the event, and the argument's place.
const ENTRIES: [(&CStr, &CStr, usize); 4] = [
    (c"wl_keyboard", c"enter", 1),
    (c"wl_pointer", c"enter", 1),
    (c"wl_touch", c"down", 2),
    (c"zwp_tablet_tool_v2", c"proximity_in", 2),
];

struct Host;

impl Compositor for Host {
    fn input_is_real(&self) -> bool {
        true
    }

    unsafe fn view(&self, _: *mut wl_resource) -> Option<View> {
        None
    }

    unsafe fn x_client(&self, _: *mut wl_resource) -> Option<libc::pid_t> {
        Some(X_CLIENT as libc::pid_t)
    }
}

fn start() {
    // SAFETY: The mock never looks at the display.
    assert!(unsafe { huc_wayland::start(null_mut(), c"mock", Box::new(Host)) });
}

fn enter(surface: &Resource, (interface, event, place): (&'static CStr, &CStr, usize)) {
    let mut arguments = [0; 3];
    arguments[place] = surface.as_argument();
    Resource::new(interface).send(event, &arguments);
}

/// Who is credited with a key.
fn press_a_key() -> Vec<usize> {
    ledger::INPUT.take();
    Resource::new(c"wl_keyboard").send(c"key", &[0, 0, 30, 1]);
    ledger::INPUT.take()
}

#[test]
fn nothing_is_kept_of_a_surface_that_is_entered_as_it_dies() {
    start();
    for entry in ENTRIES {
        let surface = Resource::new(c"wl_surface");
        surface.destroy(|| enter(surface, entry));
        assert!(!surface.has_listeners(), "after {entry:?}");
        assert_eq!(press_a_key(), []);
    }
}

/// An X window may get the focus before Xwayland first commits its surface.
#[test]
fn a_surface_gets_input_from_its_creation_until_it_dies() {
    start();
    let surface = Resource::new(c"wl_surface");
    enter(surface, ENTRIES[0]);
    assert_eq!(press_a_key(), [X_CLIENT]);
    surface.destroy(|| {});
    assert_eq!(press_a_key(), []);
}

#[test]
fn a_surface_that_is_older_than_the_reporter_gets_input() {
    let (other, surface) = (Resource::new(c"wl_output"), Resource::new(c"wl_surface"));
    start();
    enter(surface, ENTRIES[0]);
    assert_eq!(press_a_key(), [X_CLIENT]);
    assert!(!other.has_listeners());
}

#[test]
fn a_key_that_the_compositor_repeats_is_no_new_input() {
    start();
    enter(Resource::new(c"wl_surface"), ENTRIES[0]);
    assert_eq!(press_a_key(), [X_CLIENT]);
    Resource::new(c"wl_keyboard").send(c"key", &[0, 0, 30, 2]);
    assert_eq!(ledger::INPUT.take(), []);
}
