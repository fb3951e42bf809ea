// SPDX-License-Identifier: GPL-2.0

//! Whether a set of threads ever rests.
//!
//! They rest while none of them is runnable. Running builds up a strain, and rest takes it away nine
//! times as fast. Waiting for a CPU does neither, so the verdict does not depend on the load.

use super::stretch::Work;
use crate::policy::{
    tuning::{GRACE, MOST_STRAIN, PATIENCE, RECOVERY},
    units::Nanos,
    Word,
};

/// The record of one set of threads. Its times are of a clock that all CPUs share.
#[derive(Default)]
pub struct Rest<W> {
    strain: W,
    /// When one of them last went to sleep.
    slept: W,
    /// Up to when their running has been counted.
    counted: W,
    /// When they last had no strain.
    pub(super) rested: W,
}

impl<W: Word> Rest<W> {
    #[inline]
    fn strain_on_waking(&self, clock: Nanos) -> Nanos {
        self.strain.time() - (clock - self.slept.time()).scaled(RECOVERY, 1)
    }

    /// Whether there is any strain for a rest to take away.
    #[inline]
    pub(super) fn is_strained(&self) -> bool {
        self.strain.get() != 0
    }

    #[inline]
    pub(super) fn work(&self, awake: bool, clock: impl FnOnce() -> Nanos) -> Work {
        if self.strain.time() < PATIENCE {
            return Work::Rests;
        }
        match clock() {
            clock if !awake && self.strain_on_waking(clock) < PATIENCE => Work::Rests,
            clock if clock - self.rested.time() < GRACE => Work::Fresh,
            _ => Work::Busy,
        }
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
        let before = self.strain.time();
        self.strain.set_time((before + time).min(MOST_STRAIN));
        if before == Nanos::ZERO {
            self.rested.set_time(clock - time);
        }
    }

    /// So much of the sleep that is now ending was no rest.
    #[inline]
    pub(super) fn discount(&self, time: Nanos) {
        self.slept.set_time(self.slept.time() + time);
    }

    /// They have yet to show that they rest.
    pub(super) fn doubt(&self, clock: Nanos) {
        self.strain.set_time(PATIENCE);
        self.slept.set_time(clock);
        self.rested.set_time(clock);
    }

    pub(super) fn forget(&self) {
        self.strain.set(0);
    }
}
