// SPDX-License-Identifier: GPL-2.0

//! A CPU's log of wake-ups, behind the cheapest lock there is.
//!
//! The lock is taken only under a `pi_lock`, so it need not touch interrupts or preemption. Lockdep
//! does not see it, and has no need to: nothing is locked inside it.

use super::{
    system::Heap,
    task::{self, PiLocked},
};
use crate::policy::{
    graph::wakeup::{Traits, WakeLog},
    units::NodeId,
};
use core::cell::UnsafeCell;
use kernel::{bindings, prelude::*, task::Task, types::Opaque};

type Log = Option<WakeLog<Heap>>;

/// # Invariants
///
/// `lock` is initialised, and `log` is used only by its holder.
pub(crate) struct LockedLog {
    lock: Opaque<bindings::arch_spinlock_t>,
    log: UnsafeCell<Log>,
}

// SAFETY: The lock has no owner, and the log is plain memory.
unsafe impl Send for LockedLog {}
// SAFETY: Only one thread at a time has the log.
unsafe impl Sync for LockedLog {}

impl LockedLog {
    pub(crate) fn empty() -> Self {
        let (lock, log) = (Opaque::uninit(), UnsafeCell::new(None));
        // SAFETY: The place is writable. Such a lock is a plain word, and may be moved while free.
        unsafe { bindings::huc_leaf_init(lock.get()) };
        Self { lock, log }
    }

    /// Without SMP this is a mere barrier, and only the disabled interrupts exclude others.
    #[inline(always)]
    fn lock(&self, _interrupts_off: PiLocked<'_>) {
        // SAFETY: The lock is initialised.
        unsafe { bindings::huc_leaf_lock(self.lock.get()) };
    }

    /// [`WakeLog::record`] for the wake-up of `task`, if there is a log.
    #[inline(always)]
    pub(crate) fn record(
        &self,
        task: PiLocked<'_>,
        (from, to): (NodeId, NodeId),
        traits: Traits,
        rated: bool,
    ) {
        self.lock(task);
        // SAFETY: The lock is held, and the policy calls nothing.
        if let Some(log) = unsafe { &mut *self.log.get() } {
            log.record(from, to, traits, rated);
        }
        // SAFETY: It was taken above.
        unsafe { bindings::huc_leaf_unlock(self.lock.get()) };
    }

    /// Exchanges the log. No scheduler lock may be held.
    pub(crate) fn replace(&self, new: Log) -> Log {
        let current: &Task = current!();
        task::with_pi_lock(current, |task| {
            self.lock(*task);
            // SAFETY: The lock is held.
            let old = unsafe { self.log.get().replace(new) };
            // SAFETY: It was taken above.
            unsafe { bindings::huc_leaf_unlock(self.lock.get()) };
            old
        })
    }
}
