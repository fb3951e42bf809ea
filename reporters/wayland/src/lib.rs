// SPDX-License-Identifier: MIT

//! A reporter for a compositor that we cannot patch, but can load code into.
//!
//! libwayland shows a protocol logger every message, which tells who gets input and who draws. The
//! [`Compositor`] answers what the messages do not say: whether an event is real, and what is visible.
//!
//! A message costs a comparison and at most one look-up. All else waits for a timer. Everything
//! runs on the compositor's main thread, and a panic ends the reporting but not the compositor.

mod client;
mod damage;
mod frame;
mod ledger;
mod message;
mod reporter;
mod seat;
mod sys;
mod view;

use std::cell::RefCell;
use std::ffi::CStr;
use std::io;
use std::mem::ManuallyDrop;
use std::panic::{catch_unwind, AssertUnwindSafe};

pub use reporter::Reporter;
pub use sys::{wl_display, wl_resource, wl_resource_get_user_data};
pub use view::{Boxes, Rect, View};

/// What only the compositor knows. A `surface` is a live `wl_surface`. No answer may make the
/// compositor handle or send a Wayland message.
pub trait Compositor {
    /// Whether the input that is being delivered comes from a device of the machine's own.
    fn input_is_real(&self) -> bool;

    /// Where the surface is, or `None` if none of it can be seen.
    ///
    /// # Safety
    ///
    /// `surface` is a live `wl_surface` of this compositor.
    unsafe fn view(&self, surface: *mut wl_resource) -> Option<View>;

    /// If the surface is an X window's, its client's PID by X-Resource, or 0 if that has none.
    ///
    /// # Safety
    ///
    /// As for [`Self::view`].
    unsafe fn x_client(&self, surface: *mut wl_resource) -> Option<libc::pid_t>;
}

thread_local! {
    /// Not dropped at exit, when the display may be half gone.
    static REPORTER: ManuallyDrop<RefCell<Option<Reporter>>> =
        const { ManuallyDrop::new(RefCell::new(None)) };
}

/// Reports under `name` until [`stop`], or until the display is destroyed. Logs the outcome.
///
/// # Safety
///
/// `display` is live, this thread runs its event loop, and no resource is being destroyed.
pub unsafe fn start(display: *mut wl_display, name: &CStr, host: Box<dyn Compositor>) -> bool {
    stop();
    // SAFETY: As the caller promises.
    let reporter = unsafe { Reporter::new(display, name, host) };
    match &reporter {
        Ok(_) => log("reporting input and output"),
        Err(error) => log(&format!("not reporting: /dev/huc: {error}")),
    }
    REPORTER.with(|slot| {
        slot.replace(reporter.ok());
        slot.borrow().is_some()
    })
}

/// Withdraws all reports. Must not be called while a Wayland message is being logged.
pub fn stop() {
    REPORTER.with(|slot| slot.try_borrow_mut().map(|mut it| it.take()).ok());
}

/// Lets `work` use the reporter, if there is one.
pub fn with(work: impl FnOnce(&mut Reporter)) {
    REPORTER.with(|slot| {
        let mut slot = slot.try_borrow_mut().ok();
        let Some(reporter) = slot.as_mut().and_then(|it| it.as_mut()) else {
            return;
        };
        if !reporter.has_failed() && catch_unwind(AssertUnwindSafe(|| work(reporter))).is_err() {
            log("the reporter has failed, and rates nothing until the next login");
            reporter.fail();
        }
    });
}

/// Not `eprintln!`, which panics if the compositor's log has gone.
fn log(text: &str) {
    let _ = io::Write::write_all(&mut io::stderr(), format!("HuC: {text}\n").as_bytes());
}
