// SPDX-License-Identifier: GPL-2.0

//! Whether a condition has held at enough of the recent ticks to be worth acting on.

use crate::policy::{
    tuning::{DUTY_FULL, DUTY_HIGH, DUTY_PARTS},
    units::Nanos,
    Word,
};

/// A bucket that leaks by the clock, and that each tick at which the condition holds fills by
/// [`DUTY_PARTS`] ticks. The word is the time at which it is empty.
#[derive(Default)]
pub struct Duty<W>(W);

impl<W: Word> Duty<W> {
    /// The condition holds at the tick `now`, which has that length.
    #[inline]
    pub fn count(&self, now: Nanos, tick: Nanos) {
        let level = self.0.time() - now + tick.scaled(DUTY_PARTS, 1);
        self.0.set_time(now + level.min(DUTY_FULL));
    }

    /// Whether it has held at enough of the ticks for a while.
    #[inline]
    pub fn is_high(&self, now: Nanos) -> bool {
        self.0.time() - now > DUTY_HIGH
    }
}
