// SPDX-License-Identifier: MIT

//! The process behind a client's connection.
//!
//! A socket pair that the compositor made, for Xwayland, a lock screen or an input method, names
//! the compositor as its peer. The kernel then says who sends a message on it.

use std::ffi::{c_int, c_void};
use std::mem::{size_of_val, zeroed};
use std::ptr::null_mut;
use std::rc::Rc;

use libc::pid_t;

use crate::ledger::{Ledger, Process};
use crate::sys::{self, wl_client, wl_event_loop, wl_listener, Listener, Source};

/// libwayland may read a message before we have looked at it.
const MOST_TRIES: u32 = 1000;

pub struct Client {
    pub process: Option<Process>,
    pub is_compositors_own: bool,
    /// Until a sender is known: the watch on the socket, and the tries so far.
    watch: Option<(Source, u32)>,
    socket: c_int,
    _listeners: [Listener; 2],
}

fn is_us(pid: pid_t) -> bool {
    pid as u32 == std::process::id()
}

impl Client {
    /// # Safety
    ///
    /// `client` is live, and belongs to `events`. The result is dropped when it is destroyed.
    pub unsafe fn new(
        client: *mut wl_client,
        events: *mut wl_event_loop,
        ledger: &Rc<Ledger>,
    ) -> Self {
        // SAFETY: As the caller promises.
        unsafe {
            let (socket, mut pid) = (sys::wl_client_get_fd(client), 0);
            sys::wl_client_get_credentials(client, &mut pid, null_mut(), null_mut());
            let watch = is_us(pid).then(|| {
                pass_credentials(socket, true);
                sys::wl_event_loop_add_fd(events, socket, sys::READABLE, readable, client.cast())
            });
            Self {
                process: (!is_us(pid)).then(|| ledger.connect(socket)).flatten(),
                is_compositors_own: is_us(pid),
                watch: watch.and_then(|source| Some((Source::new(source)?, 0))),
                socket,
                _listeners: [
                    Listener::new(resource_created, |listener| {
                        sys::wl_client_add_resource_created_listener(client, listener)
                    }),
                    Listener::new(destroyed, |listener| {
                        sys::wl_client_add_destroy_listener(client, listener)
                    }),
                ],
            }
        }
    }

    pub fn find_sender(&mut self, ledger: &Rc<Ledger>) {
        let Some((_, tries)) = &mut self.watch else {
            return;
        };
        *tries += 1;
        let sender = sender(self.socket);
        if sender.is_some() || *tries > MOST_TRIES {
            self.stop_watching();
        }
        let sender = sender.filter(|&pid| !is_us(pid));
        self.process = sender.and_then(|pid| ledger.connect_pid(pid));
    }

    /// Credentials take room that libwayland may need for descriptors.
    fn stop_watching(&mut self) {
        if self.watch.take().is_some() {
            pass_credentials(self.socket, false);
        }
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        self.stop_watching();
    }
}

fn pass_credentials(socket: c_int, pass: bool) {
    let value = c_int::from(pass);
    let (option, size) = ((&raw const value).cast(), size_of_val(&value) as _);
    // SAFETY: The option has that size.
    unsafe { libc::setsockopt(socket, libc::SOL_SOCKET, libc::SO_PASSCRED, option, size) };
}

/// Who sent the next byte, which is left unread.
fn sender(socket: c_int) -> Option<pid_t> {
    /// Credentials come first, and leave no room for descriptors.
    #[repr(C)]
    struct Control(libc::cmsghdr, libc::ucred);

    let mut byte = 0u8;
    let mut data = libc::iovec {
        iov_base: (&raw mut byte).cast(),
        iov_len: 1,
    };
    // SAFETY: Zero is valid for both, and the header points to buffers of the sizes that it gives.
    let (received, Control(control, credentials)) = unsafe {
        let (mut header, mut control): (libc::msghdr, Control) = (zeroed(), zeroed());
        (header.msg_iov, header.msg_iovlen) = (&raw mut data, 1);
        header.msg_controllen = size_of_val(&control);
        header.msg_control = (&raw mut control).cast();
        let flags = libc::MSG_PEEK | libc::MSG_DONTWAIT;
        (libc::recvmsg(socket, &mut header, flags), control)
    };
    (received > 0 && control.cmsg_type == libc::SCM_CREDENTIALS && credentials.pid > 0)
        .then_some(credentials.pid)
}

extern "C" fn readable(_: c_int, _: u32, client: *mut c_void) -> c_int {
    crate::with(|reporter| reporter.client_has_sent(client.cast()));
    0
}

extern "C" fn resource_created(_: *mut wl_listener, resource: *mut c_void) {
    // SAFETY: The signal carries the new resource.
    crate::with(|reporter| unsafe { reporter.add_if_surface(resource.cast()) });
}

extern "C" fn destroyed(_: *mut wl_listener, client: *mut c_void) {
    crate::with(|reporter| reporter.client_destroyed(client.cast()));
}
