// SPDX-License-Identifier: MIT

//! The part of libwayland-server that we use, which the compositor has loaded already.

#![allow(non_camel_case_types)]

use std::ffi::{c_char, c_int, c_void};
use std::ptr::{null_mut, NonNull};

pub enum wl_display {}
pub enum wl_resource {}
pub enum wl_client {}
pub enum wl_event_loop {}
pub enum wl_event_source {}
pub enum wl_protocol_logger {}

#[repr(C)]
pub struct wl_list {
    pub prev: *mut wl_list,
    pub next: *mut wl_list,
}

type Notify = extern "C" fn(*mut wl_listener, *mut c_void);

#[repr(C)]
pub struct wl_listener {
    link: wl_list,
    notify: Notify,
}

#[repr(C)]
pub struct wl_message {
    pub name: *const c_char,
}

#[repr(C)]
#[derive(Clone, Copy)]
pub union wl_argument {
    pub int: i32,
    pub object: *mut wl_resource,
}

#[repr(C)]
pub struct wl_protocol_logger_message {
    pub resource: *mut wl_resource,
    pub opcode: c_int,
    pub message: *const wl_message,
    pub arguments_count: c_int,
    pub arguments: *const wl_argument,
}

pub const LOGGED_REQUEST: c_int = 0;
pub const READABLE: u32 = 1;
pub const ITERATOR_CONTINUE: c_int = 1;

extern "C" {
    pub fn wl_display_get_event_loop(display: *mut wl_display) -> *mut wl_event_loop;
    pub fn wl_display_get_client_list(display: *mut wl_display) -> *mut wl_list;
    pub fn wl_display_add_destroy_listener(display: *mut wl_display, it: *mut wl_listener);
    pub fn wl_display_add_client_created_listener(display: *mut wl_display, it: *mut wl_listener);
    pub fn wl_display_add_protocol_logger(
        display: *mut wl_display,
        log: extern "C" fn(*mut c_void, c_int, &wl_protocol_logger_message),
        data: *mut c_void,
    ) -> *mut wl_protocol_logger;
    pub fn wl_protocol_logger_destroy(logger: *mut wl_protocol_logger);
    pub fn wl_client_from_link(link: *mut wl_list) -> *mut wl_client;
    pub fn wl_client_get_fd(client: *mut wl_client) -> c_int;
    pub fn wl_client_get_credentials(
        client: *mut wl_client,
        pid: *mut libc::pid_t,
        uid: *mut libc::uid_t,
        gid: *mut libc::gid_t,
    );
    pub fn wl_client_for_each_resource(
        client: *mut wl_client,
        visit: extern "C" fn(*mut wl_resource, *mut c_void) -> c_int,
        data: *mut c_void,
    );
    pub fn wl_client_add_resource_created_listener(client: *mut wl_client, it: *mut wl_listener);
    pub fn wl_client_add_destroy_listener(client: *mut wl_client, it: *mut wl_listener);
    pub fn wl_resource_add_destroy_listener(resource: *mut wl_resource, it: *mut wl_listener);
    pub fn wl_resource_get_client(resource: *mut wl_resource) -> *mut wl_client;
    pub fn wl_resource_get_class(resource: *mut wl_resource) -> *const c_char;
    pub fn wl_resource_get_user_data(resource: *mut wl_resource) -> *mut c_void;
    pub fn wl_event_loop_add_timer(
        events: *mut wl_event_loop,
        expired: extern "C" fn(*mut c_void) -> c_int,
        data: *mut c_void,
    ) -> *mut wl_event_source;
    pub fn wl_event_loop_add_fd(
        events: *mut wl_event_loop,
        fd: c_int,
        mask: u32,
        ready: extern "C" fn(c_int, u32, *mut c_void) -> c_int,
        data: *mut c_void,
    ) -> *mut wl_event_source;
    fn wl_event_source_timer_update(source: *mut wl_event_source, delay_ms: c_int) -> c_int;
    fn wl_event_source_remove(source: *mut wl_event_source) -> c_int;
    fn wl_list_remove(link: *mut wl_list);
}

/// Listens to one signal until it is dropped, which its own callback may do.
pub struct Listener(NonNull<wl_listener>);

impl Listener {
    /// # Safety
    ///
    /// `add` adds the listener to a signal. That outlives the result, or is a destroy signal, which
    /// lets go of its listeners as it is emitted.
    pub unsafe fn new(notify: Notify, add: impl FnOnce(*mut wl_listener)) -> Self {
        let link = wl_list {
            prev: null_mut(),
            next: null_mut(),
        };
        let listener = NonNull::from(Box::leak(Box::new(wl_listener { link, notify })));
        add(listener.as_ptr());
        Self(listener)
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        // SAFETY: It came from a box, and is on a live list or on one of its own.
        unsafe {
            wl_list_remove(&raw mut (*self.0.as_ptr()).link);
            drop(Box::from_raw(self.0.as_ptr()));
        }
    }
}

/// A timer or a watch on a descriptor, which its own callback may drop.
pub struct Source(NonNull<wl_event_source>);

impl Source {
    /// # Safety
    ///
    /// `source` is null, or a new source whose event loop outlives the result.
    pub unsafe fn new(source: *mut wl_event_source) -> Option<Self> {
        NonNull::new(source).map(Self)
    }

    /// # Safety
    ///
    /// It is a timer.
    pub unsafe fn expire_in(&self, milliseconds: u32) {
        // SAFETY: As the caller promises. Zero would disarm it.
        unsafe { wl_event_source_timer_update(self.0.as_ptr(), milliseconds as c_int + 1) };
    }
}

impl Drop for Source {
    fn drop(&mut self) {
        // SAFETY: It is ours, and its loop is live.
        unsafe { wl_event_source_remove(self.0.as_ptr()) };
    }
}
