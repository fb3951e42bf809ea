// SPDX-License-Identifier: GPL-2.0

//! Whether HuC is at work, for every CPU to read without a lock.

use crate::{policy::units::Nanos, sys::rwonce::AccessOnce};
use kernel::sync::atomic::Atomic;

static ACTIVE: Atomic<bool> = Atomic::new(false);
static NO_DISPLAY: Atomic<bool> = Atomic::new(false);
static ATTENDED_UNTIL: Atomic<u64> = Atomic::new(0);

/// Whether tasks are being promoted.
#[inline]
pub(crate) fn is_active() -> bool {
    ACTIVE.read_once()
}

pub(crate) fn set_active(active: bool) {
    ACTIVE.write_once(active);
}

/// Whether there are reporters, but none that sees the display.
#[inline]
pub(crate) fn has_no_display() -> bool {
    NO_DISPLAY.read_once()
}

pub(crate) fn set_no_display(no_display: bool) {
    NO_DISPLAY.write_once(no_display);
}

/// Whether anything may still be rated. If not, light work has nothing to get past.
#[inline]
pub(crate) fn is_attended(now: Nanos) -> bool {
    now.0 < ATTENDED_UNTIL.read_once()
}

pub(crate) fn set_attended_until(until: Nanos) {
    ATTENDED_UNTIL.write_once(until.0);
}
