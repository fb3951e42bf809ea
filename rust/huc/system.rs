// SPDX-License-Identifier: GPL-2.0

//! The clock, the hooks' static key, the pass's timer, `/proc/huc`, and memory for the policy.

use super::once::read_once;
use crate::policy::{units::Nanos, Store};
use kernel::{bindings, prelude::*};

/// The time, to the last tick.
#[inline]
pub(crate) fn now() -> Nanos {
    // SAFETY: The variable is a word.
    let ticks = unsafe { read_once(&raw const bindings::jiffies_64) };
    Nanos(ticks.wrapping_mul(bindings::TICK_NSEC.into()))
}

/// Makes `/proc/huc`, for good.
pub(crate) fn create_status_file() -> Result {
    // SAFETY: No precondition.
    let created = unsafe { bindings::huc_status_create() };
    created.then_some(()).ok_or(ENOMEM)
}

/// Patches the scheduler's hooks in or out. Sleeps.
pub(crate) fn set_hooks(on: bool) {
    // SAFETY: No precondition.
    unsafe { bindings::huc_set_hooks(on) }
}

/// How the watchdog and the pass are run.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(crate) enum Beat {
    Stopped,
    /// Each second, unless that would wake an idle CPU.
    Lazy,
    /// Each second.
    Prompt,
}

impl Beat {
    pub(crate) fn apply(self) {
        // SAFETY: `huc_init()` has set the timers up.
        unsafe {
            match self {
                Self::Stopped => bindings::huc_beat_stop(),
                _ => bindings::huc_beat_start(self == Self::Prompt),
            }
        }
    }
}

/// The kernel's heap. Allocating sleeps.
pub(crate) struct Heap;

impl Store for Heap {
    type Array<T> = KVVec<T>;

    fn array<T: Clone + Default>(len: usize) -> Option<KVVec<T>> {
        KVVec::from_elem(T::default(), len, GFP_KERNEL | __GFP_NOWARN).ok()
    }
}
