// SPDX-License-Identifier: GPL-2.0

//! Whether a condition has held at enough of the recent ticks to be worth acting on.

use crate::policy::{units::Nanos, Word};

/// A bucket that leaks by the clock, and that each tick at which the condition holds fills by three.
/// The word is the time at which it is empty.
#[derive(Default)]
pub struct Duty<W>(W);

impl<W: Word> Duty<W> {
    /// A condition that holds at every tick takes half of this to count.
    const HIGH: Nanos = Nanos::from_millis(24);
    const FULL: Nanos = Nanos::from_millis(100);

    /// The condition holds at the tick `now`, which has that length.
    #[inline]
    pub fn count(&self, now: Nanos, tick: Nanos) {
        let level = self.0.time() - now + tick.scaled(3, 1);
        self.0.set_time(now + level.min(Self::FULL));
    }

    /// Whether it has held at over a third of the ticks for a while.
    #[inline]
    pub fn is_high(&self, now: Nanos) -> bool {
        self.0.time() - now > Self::HIGH
    }
}
