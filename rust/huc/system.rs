// SPDX-License-Identifier: GPL-2.0

//! The clock, the hooks' static key, the timer that drives the pass, and memory for the policy.

use crate::policy::{units::Nanos, Store};
use kernel::{bindings, prelude::*};

/// The time since boot, to the last tick.
#[inline]
pub(crate) fn now() -> Nanos {
    // SAFETY: No precondition.
    Nanos(unsafe { bindings::huc_now() })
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
