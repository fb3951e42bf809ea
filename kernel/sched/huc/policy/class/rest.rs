// SPDX-License-Identifier: GPL-2.0

//! Whether a set of threads ever rests.
//!
//! They rest while none of them is runnable. Running builds up a strain, and rest takes it away nine
//! times as fast. Waiting for a CPU does neither, so the verdict does not depend on the load.

use crate::policy::{units::Nanos, Word};

/// The record of one set of threads. Its times are of a clock that all CPUs share.
#[derive(Default)]
pub struct Rest<W> {
    strain: W,
    /// When one of them last went to sleep.
    slept: W,
    /// Up to when their running has been counted.
    counted: W,
}

impl<W: Word> Rest<W> {
    /// The strain from which on they are restless. A response or a frame is shorter.
    pub const PATIENCE: Nanos = Nanos::from_millis(250);
    /// A few frames with a pause between them undo this.
    const MOST: Nanos = Nanos::from_millis(400);
    const RECOVERY: u32 = 9;

    #[inline]
    fn strain_on_waking(&self, clock: Nanos) -> Nanos {
        self.strain.time() - (clock - self.slept.time()).scaled(Self::RECOVERY, 1)
    }

    /// Whether there is any strain for a rest to take away.
    #[inline]
    pub(super) fn is_strained(&self) -> bool {
        self.strain.get() != 0
    }

    #[inline]
    pub(super) fn is_restless(&self, awake: bool, clock: impl FnOnce() -> Nanos) -> bool {
        self.strain.time() >= Self::PATIENCE
            && (awake || self.strain_on_waking(clock()) >= Self::PATIENCE)
    }

    #[inline]
    pub(super) fn sleep(&self, clock: Nanos) {
        self.slept.set_time(clock);
    }

    /// The first of them wakes.
    #[inline]
    pub(super) fn wake(&self, clock: Nanos) {
        self.strain.set_time(self.strain_on_waking(clock));
    }

    /// One of them has run for `time`. What ran on several CPUs at once counts once.
    #[inline]
    pub(super) fn run(&self, time: Nanos, clock: Nanos) {
        let time = time.min(clock - self.counted.time());
        self.counted.set_time(clock);
        self.strain
            .set_time((self.strain.time() + time).min(Self::MOST));
    }

    /// So much of the sleep that is now ending was no rest.
    #[inline]
    pub(super) fn discount(&self, time: Nanos) {
        self.slept.set_time(self.slept.time() + time);
    }

    pub(super) fn forget(&self) {
        self.strain.set(0);
    }
}
