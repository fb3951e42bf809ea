// SPDX-License-Identifier: MIT

//! Stands in for libwayland-server. It has one client, which the compositor has started as it does
//! Xwayland. Nothing is ever freed, so a test can look at a destroyed resource.

use std::cell::{Cell, RefCell};
use std::ffi::{c_char, c_int, CStr};
use std::ptr::{self, null};

#[repr(C)]
struct Link {
    prev: Cell<*const Link>,
    next: Cell<*const Link>,
}

#[repr(C)]
struct Listener {
    link: Link,
    notify: extern "C" fn(&Listener, &Resource),
}

#[repr(C)]
struct Logged<'a> {
    resource: &'a Resource,
    opcode: c_int,
    message: &'a *const c_char,
    arguments_count: c_int,
    arguments: *const usize,
}

type Logger = extern "C" fn(usize, c_int, &Logged);

const CLIENT: usize = 1;
const EVENT: c_int = 1;

thread_local! {
    static LOGGER: Cell<Option<Logger>> = const { Cell::new(None) };
    static ON_CREATION: Cell<Option<&'static Listener>> = const { Cell::new(None) };
    static RESOURCES: RefCell<Vec<&'static Resource>> = const { RefCell::new(Vec::new()) };
}

pub struct Resource {
    class: &'static CStr,
    listeners: RefCell<Vec<&'static Listener>>,
}

impl Resource {
    pub fn new(class: &'static CStr) -> &'static Self {
        let resource: &Self = Box::leak(Box::new(Self {
            class,
            listeners: RefCell::default(),
        }));
        RESOURCES.with_borrow_mut(|all| all.push(resource));
        if let Some(listener) = ON_CREATION.get() {
            (listener.notify)(listener, resource);
        }
        resource
    }

    pub fn as_argument(&self) -> usize {
        ptr::from_ref(self) as usize
    }

    pub fn send(&self, event: &CStr, arguments: &[usize]) {
        let logged = Logged {
            resource: self,
            opcode: 0,
            message: &event.as_ptr(),
            arguments_count: arguments.len() as c_int,
            arguments: arguments.as_ptr(),
        };
        LOGGER.get().expect("a logger")(0, EVENT, &logged);
    }

    /// As libwayland does, it tells the listeners first and then calls the compositor's `destructor`.
    pub fn destroy(&self, destructor: impl FnOnce()) {
        for listener in self.listeners.take() {
            (listener.notify)(listener, self);
        }
        destructor();
    }

    pub fn has_listeners(&self) -> bool {
        !self.listeners.borrow().is_empty()
    }
}

#[no_mangle]
extern "C" fn wl_display_add_protocol_logger(_display: usize, log: Logger, _data: usize) -> usize {
    LOGGER.set(Some(log));
    1
}

#[no_mangle]
extern "C" fn wl_display_get_client_list(_display: usize) -> &'static Link {
    let link = |next: *const Link| -> &'static Link {
        let (prev, next) = (Cell::new(null()), Cell::new(next));
        Box::leak(Box::new(Link { prev, next }))
    };
    let head = link(null());
    head.next.set(link(head));
    head
}

#[no_mangle]
extern "C" fn wl_client_get_credentials(_client: usize, pid: &mut u32, _uid: usize, _gid: usize) {
    *pid = std::process::id();
}

#[no_mangle]
extern "C" fn wl_client_for_each_resource(
    _client: usize,
    visit: extern "C" fn(&Resource, usize) -> c_int,
    data: usize,
) {
    RESOURCES.with_borrow(|all| all.iter().all(|it| visit(it, data) != 0));
}

#[no_mangle]
extern "C" fn wl_client_add_resource_created_listener(_client: usize, listener: &'static Listener) {
    ON_CREATION.set(Some(listener));
}

#[no_mangle]
extern "C" fn wl_resource_add_destroy_listener(resource: &Resource, listener: &'static Listener) {
    resource.listeners.borrow_mut().push(listener);
}

#[no_mangle]
extern "C" fn wl_resource_get_class(resource: &Resource) -> *const c_char {
    resource.class.as_ptr()
}

answers! {
    wl_display_get_event_loop(usize) -> usize = 1;
    wl_display_add_destroy_listener(usize, usize) -> () = ();
    wl_display_add_client_created_listener(usize, usize) -> () = ();
    wl_protocol_logger_destroy(usize) -> () = ();
    wl_client_from_link(usize) -> usize = CLIENT;
    wl_client_get_fd(usize) -> c_int = -1;
    wl_client_add_destroy_listener(usize, usize) -> () = ();
    wl_resource_get_client(usize) -> usize = CLIENT;
    wl_event_loop_add_timer(usize, usize, usize) -> usize = 1;
    wl_event_loop_add_fd(usize, c_int, u32, usize, usize) -> usize = 0;
    wl_event_source_timer_update(usize, c_int) -> c_int = 0;
    wl_event_source_remove(usize) -> c_int = 0;
    wl_list_remove(usize) -> () = ();
}
