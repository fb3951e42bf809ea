// SPDX-License-Identifier: GPL-2.0

//! Light work: ordinary threads that mostly sleep, and so need not queue behind what is busy.
//!
//! Each thread has a [`Load`], and each CPU a [`Budget`] for all its light work. The less is left of
//! the budget, the lighter a thread must be, so a crowd pushes out its own heaviest members first.

use super::usage::Spent;
use crate::policy::{units::Nanos, Word};

/// The CPU time that a thread has used and not yet slept off.
#[derive(Default)]
pub struct Load<W>(W);

impl<W: Word> Load<W> {
    /// The most that is light, while nothing else draws on the budget.
    const MOST: Nanos = Nanos::from_millis(150);
    /// Sleep makes up for a third of its length, so light work uses under a quarter of a CPU.
    const SLEEP: u32 = 3;

    /// A new thread has yet to show that it sleeps, so a storm of short processes is not light.
    pub fn of_new_thread() -> Self {
        let load = Self::default();
        load.0.set_time(Self::MOST);
        load
    }

    /// Counts what the thread has done.
    #[inline]
    pub fn add(&self, spent: Spent) {
        let used = (self.0.time() + spent.ran).min(Self::MOST + Self::MOST);
        self.0.set_time(used - spent.slept.scaled(1, Self::SLEEP));
    }

    /// Whether the thread is light on the CPU that has `budget`.
    #[inline]
    pub fn fits(&self, budget: &Budget<W>, clock: Nanos) -> bool {
        let left = Budget::<W>::WINDOW - (budget.repaid.time() - clock);
        self.0.time() < Self::MOST.scaled(left.millis() as u32, Budget::<W>::WINDOW.millis() as u32)
    }
}

/// Bounds the light work of one CPU.
#[derive(Default)]
pub struct Budget<W> {
    /// When the work so far would have ended, had it run at [`Budget::PERCENT`].
    repaid: W,
}

impl<W: Word> Budget<W> {
    /// Of the CPU, in the long run.
    pub const PERCENT: u32 = 15;
    /// How long a run the budget saves up for.
    const WINDOW: Nanos = Nanos::from_millis(2000);

    /// Counts light work that has just been done.
    #[inline]
    pub fn spend(&self, time: Nanos, clock: Nanos) {
        let from = self.repaid.time().max(clock);
        self.repaid.set_time(from + time.scaled(100, Self::PERCENT));
    }
}
