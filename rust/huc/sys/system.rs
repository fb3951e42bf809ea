// SPDX-License-Identifier: GPL-2.0

//! The clocks, the hooks' static key, the pass's timer, `/proc/huc`, and memory for the policy.

use super::rwonce::read_once;
use crate::policy::{control::controller::Timer, units::Nanos, Store};
use kernel::{bindings, prelude::*};

/// The length of a tick.
pub(crate) const TICK: Nanos = Nanos(bindings::TICK_NSEC as u64);

/// The time, to the last tick.
#[inline]
pub(crate) fn now() -> Nanos {
    // SAFETY: The variable is a word.
    let ticks = unsafe { read_once(&raw const bindings::jiffies_64) };
    Nanos(ticks.wrapping_mul(TICK.0))
}

/// The exact time, by the scheduler's clock. CPUs agree on it to within a tick.
#[inline]
pub(crate) fn clock() -> Nanos {
    // SAFETY: No precondition.
    Nanos(unsafe { bindings::huc_clock() })
}

/// The time since 1970, in any context.
pub(crate) fn date() -> Nanos {
    // SAFETY: No precondition.
    Nanos(unsafe { bindings::ktime_get_real_fast_ns() })
}

/// Makes `/proc/huc` and `/proc/huc_stutters`, for good.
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

/// Asks the gates again about every request that they hold. No scheduler lock may be held.
pub(crate) fn retry_held_requests() {
    #[cfg(CONFIG_BLOCK)]
    // SAFETY: The queues were set up before HuC was.
    unsafe {
        bindings::huc_disk_retry_all()
    }
}

/// Sets the timer of the watchdog and the pass. Sleeps.
pub(crate) fn set_timer(timer: Timer) {
    // SAFETY: `huc_init()` has set the timers up.
    unsafe {
        match timer {
            Timer::Stopped => bindings::huc_timer_stop(),
            _ => bindings::huc_timer_start(timer == Timer::Prompt),
        }
    }
}

/// HuC's memory is not worth a warning: a task that gets none stays ordinary.
pub(crate) fn gfp() -> kernel::alloc::Flags {
    GFP_KERNEL | __GFP_NOWARN
}

/// The kernel's heap. Allocating sleeps.
pub(crate) struct Heap;

impl Heap {
    /// It is used under the mutex that a display server waits for, and holds little. So it may dip
    /// into the reserves before it stalls in reclaim.
    fn gfp() -> kernel::alloc::Flags {
        gfp() | GFP_ATOMIC
    }
}

impl Store for Heap {
    type Array<T> = KVVec<T>;

    fn array<T: Default>(len: usize) -> Option<KVVec<T>> {
        let mut array = KVVec::with_capacity(len, Self::gfp()).ok()?;
        for _ in 0..len {
            array.push_within_capacity(T::default()).ok()?;
        }
        Some(array)
    }

    fn push<T>(array: &mut KVVec<T>, value: T) -> Option<()> {
        array.push(value, Self::gfp()).ok()
    }

    fn truncate<T>(array: &mut KVVec<T>, len: usize) {
        array.truncate(len);
    }
}
