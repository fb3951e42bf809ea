// SPDX-License-Identifier: GPL-2.0

//! How a thread has spent its time, in whichever class.

use crate::policy::{units::Nanos, Word};

/// The kernel's running totals for a thread that is not runnable.
#[derive(Clone, Copy, Debug, Default)]
pub struct Totals {
    /// The time.
    pub clock: Nanos,
    /// On a CPU.
    pub ran: Nanos,
    /// Waiting for one.
    pub waited: Nanos,
}

impl Totals {
    #[inline]
    fn slept(self) -> Nanos {
        self.clock - self.ran - self.waited
    }
}

/// What a thread has done since it was last looked at.
#[derive(Clone, Copy, Debug, Default)]
pub struct Spent {
    /// CPU time.
    pub ran: Nanos,
    /// Time waiting for a CPU.
    pub waited: Nanos,
    /// Time asleep. Waiting for a CPU is not sleep, or a starved hog would pass for a sleeper.
    pub slept: Nanos,
}

/// The totals as of the last look. Since they are totals, a look may be left out.
#[derive(Default)]
pub struct Usage<W> {
    ran: W,
    waited: W,
    slept: W,
}

impl<W: Word> Usage<W> {
    /// For a thread that is born at `clock`.
    pub fn new(clock: Nanos) -> Self {
        let usage = Self::default();
        usage.slept.set_time(clock);
        usage
    }

    #[inline]
    fn take(last: &W, total: Nanos) -> Nanos {
        let more = total - last.time();
        last.set_time(last.time() + more);
        more
    }

    /// A look at a thread whose CPU time is `ran` in all.
    #[inline]
    pub fn running(&self, ran: Nanos) -> Spent {
        Spent {
            ran: Self::take(&self.ran, ran),
            ..Spent::default()
        }
    }

    /// A look at a thread that is being woken.
    #[inline]
    pub fn waking(&self, totals: Totals) -> Spent {
        Spent {
            ran: Self::take(&self.ran, totals.ran),
            waited: Self::take(&self.waited, totals.waited),
            slept: Self::take(&self.slept, totals.slept()),
        }
    }

    /// For how long a sleeping thread has slept since it was last woken.
    pub fn asleep_for(&self, totals: Totals) -> Nanos {
        totals.slept() - self.slept.time()
    }
}
