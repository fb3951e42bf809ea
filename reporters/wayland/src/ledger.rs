// SPDX-License-Identifier: MIT

//! libhuc-ledger, whose header says what each call means.

use std::ffi::{c_char, c_int, c_void, CStr};
use std::io;
use std::os::fd::RawFd;
use std::ptr::NonNull;
use std::rc::Rc;

type Raw = NonNull<c_void>;

extern "C" {
    fn huc_ledger_open(name: *const c_char, warn: extern "C" fn(c_int)) -> Option<Raw>;
    fn huc_ledger_measure_frames(ledger: Raw);
    fn huc_ledger_close(ledger: Raw);
    fn huc_ledger_connect(ledger: Raw, socket: c_int) -> Option<Raw>;
    fn huc_ledger_connect_pid(ledger: Raw, pid: libc::pid_t) -> Option<Raw>;
    fn huc_ledger_disconnect(ledger: Raw, process: Raw);
    fn huc_ledger_input(ledger: Raw, process: Raw);
    fn huc_ledger_assist(ledger: Raw, process: Raw);
    fn huc_ledger_expect_launch(ledger: Raw, process: Raw);
    fn huc_ledger_frame(ledger: Raw, process: Raw, area: u64);
    fn huc_ledger_output(ledger: Raw, process: Raw, pixels: u64, screen_pixels: u64);
    fn huc_ledger_user_is_active(ledger: Raw);
    fn huc_ledger_set_away(ledger: Raw, away: bool);
    fn huc_ledger_timeout(ledger: Raw) -> c_int;
    fn huc_ledger_tick(ledger: Raw);
    fn huc_process_set_server(process: Raw);
    fn huc_process_has_output(process: Raw) -> bool;
    fn huc_process_is_watched(process: Raw) -> bool;
    fn huc_process_hover(process: Raw);
    fn huc_process_draws(process: Raw) -> bool;
}

extern "C" fn warn(error: c_int) {
    let error = io::Error::from_raw_os_error(error);
    crate::log(&format!("the kernel refused a report: {error}"));
}

/// Invariant: the ledger is open. That is all that the calls on it need.
pub struct Ledger(Raw);

impl Ledger {
    pub fn open(name: &CStr) -> io::Result<Rc<Self>> {
        // SAFETY: The name is terminated, and is copied.
        let raw = unsafe { huc_ledger_open(name.as_ptr(), warn) };
        let raw = raw.ok_or_else(io::Error::last_os_error)?;
        // SAFETY: It is open.
        unsafe { huc_ledger_measure_frames(raw) };
        Ok(Rc::new(Self(raw)))
    }

    pub fn connect(self: &Rc<Self>, socket: RawFd) -> Option<Process> {
        // SAFETY: By the invariant.
        let raw = unsafe { huc_ledger_connect(self.0, socket) };
        Some(Process(self.clone(), raw?))
    }

    pub fn connect_pid(self: &Rc<Self>, pid: libc::pid_t) -> Option<Process> {
        // SAFETY: By the invariant.
        let raw = unsafe { huc_ledger_connect_pid(self.0, pid) };
        Some(Process(self.clone(), raw?))
    }

    pub fn user_is_active(&self) {
        // SAFETY: By the invariant.
        unsafe { huc_ledger_user_is_active(self.0) }
    }

    pub fn set_away(&self, away: bool) {
        // SAFETY: By the invariant.
        unsafe { huc_ledger_set_away(self.0, away) }
    }

    /// Milliseconds until the next tick, if anything is rated.
    pub fn timeout(&self) -> Option<u32> {
        // SAFETY: By the invariant.
        unsafe { huc_ledger_timeout(self.0) }.try_into().ok()
    }

    pub fn tick(&self) {
        // SAFETY: By the invariant.
        unsafe { huc_ledger_tick(self.0) }
    }
}

impl Drop for Ledger {
    fn drop(&mut self) {
        // SAFETY: By the invariant, and no `Process` is left.
        unsafe { huc_ledger_close(self.0) }
    }
}

/// Invariant: it holds one connection of an entry in that ledger.
pub struct Process(Rc<Ledger>, Raw);

impl Process {
    pub fn input(&self) {
        // SAFETY: By the invariant.
        unsafe { huc_ledger_input(self.0 .0, self.1) }
    }

    pub fn assist(&self) {
        // SAFETY: By the invariant.
        unsafe { huc_ledger_assist(self.0 .0, self.1) }
    }

    pub fn expect_launch(&self) {
        // SAFETY: By the invariant.
        unsafe { huc_ledger_expect_launch(self.0 .0, self.1) }
    }

    pub fn hover(&self) {
        // SAFETY: By the invariant.
        unsafe { huc_process_hover(self.1) }
    }

    pub fn draws(&self) -> bool {
        // SAFETY: By the invariant.
        unsafe { huc_process_draws(self.1) }
    }

    pub fn frame(&self, area: u64) {
        // SAFETY: By the invariant.
        unsafe { huc_ledger_frame(self.0 .0, self.1, area) }
    }

    pub fn output(&self, pixels: u64, screen_pixels: u64) {
        // SAFETY: By the invariant.
        unsafe { huc_ledger_output(self.0 .0, self.1, pixels, screen_pixels) }
    }

    pub fn set_server(&self) {
        // SAFETY: By the invariant.
        unsafe { huc_process_set_server(self.1) }
    }

    pub fn is_watched(&self) -> bool {
        // SAFETY: By the invariant.
        unsafe { huc_process_is_watched(self.1) }
    }

    pub fn has_output(&self) -> bool {
        // SAFETY: By the invariant.
        unsafe { huc_process_has_output(self.1) }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // SAFETY: By the invariant.
        unsafe { huc_ledger_disconnect(self.0 .0, self.1) }
    }
}
