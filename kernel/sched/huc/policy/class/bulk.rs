// SPDX-License-Identifier: GPL-2.0

//! Whether an application has threads that are busy in the fair class.
//!
//! They already have the application's share there. What it has on probation as well is therefore
//! cut to one thread's part of that share, or a thread count would buy a second one.

use super::attention::Part;
use crate::policy::{units::Nanos, Word};

/// A count that is taken afresh whenever all threads of a process are looked at.
#[derive(Default)]
pub struct Bulk<W> {
    /// When the count began.
    counted: W,
    /// The runnable threads for each CPU, in units of [`Bulk::ONE`].
    threads: W,
    /// Until when it has bulk threads at work.
    until: W,
}

impl<W: Word> Bulk<W> {
    /// The most parts that a share is cut into. A window has to go on drawing.
    const MOST_PARTS: u64 = 8;
    const ONE: u64 = 1 << 16;
    /// One count takes no longer.
    const COUNTING: Nanos = Nanos::from_millis(10);
    /// There is a count each second.
    const VALID: Nanos = Nanos::from_millis(1500);

    /// Counts a runnable thread, a bulk one or not, which may use so many `cpus`.
    pub fn count(&self, is_bulk: bool, cpus: u32, now: Nanos) {
        if now - self.counted.time() > Self::COUNTING {
            self.counted.set_time(now);
            self.threads.set(0);
        }
        self.threads.add(Self::ONE.div_ceil(cpus.max(1).into()));
        if is_bulk {
            self.until.set_time(now + Self::VALID);
        }
    }

    /// Whether there are any.
    #[inline]
    pub fn is_at_work(&self, now: Nanos) -> bool {
        now < self.until.time()
    }

    /// Among how many threads the fair class would divide the application's share of one CPU. The
    /// more of the `screen` it changes, the less that is held against it.
    #[inline]
    pub fn parts(&self, screen: Part, now: Nanos) -> u8 {
        let threads = self.threads.get().saturating_add(Self::ONE / 3) / Self::ONE;
        let threads = threads * u64::from(self.is_at_work(now));
        let others = threads.min(Self::MOST_PARTS).saturating_sub(1);
        let unearned = u64::from(Part::FULL.0.saturating_sub(screen.0));
        (1 + (others * unearned).div_ceil(Part::FULL.0.into())) as u8
    }

    pub(super) fn forget(&self) {
        self.until.set(0);
    }
}
