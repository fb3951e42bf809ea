// SPDX-License-Identifier: GPL-2.0

//! A waiter's turn, in the hands of the thread that stands in for it.
//!
//! It is lent for two ticks at a time. So whatever becomes of either thread, and whichever update is
//! lost between two CPUs, a turn that nobody renews ends by itself.

use super::grade::Grade;
use crate::policy::{units::Nanos, Word};

/// What a deputy is given.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Mandate {
    /// The thread whose turn it is.
    pub waiter: i32,
    /// The grade that the waiter would have.
    pub grade: Grade,
    /// The deputy may be in the waiter's way, and is not merely working for it. It runs on the turn
    /// even if it has been asked to give way.
    pub is_urgent: bool,
}

/// One thread's part as a deputy.
#[derive(Default)]
pub struct Deputy<W> {
    /// The waiter and [`Mandate::is_urgent`], or zero.
    waiter: W,
    grade: W,
    /// The last tick in which the mandate holds.
    until: W,
    /// When its latest quantum as a suspect began, by a clock that all CPUs share.
    pub turn_began: W,
    /// One more than its number of context switches, when it was last left runnable in the kernel.
    in_kernel: W,
}

impl<W: Word> Deputy<W> {
    /// If not, it has no mandate for certain.
    #[inline]
    pub fn may_stand_in(&self) -> bool {
        self.waiter.flag()
    }

    /// Its mandate `now`.
    #[inline]
    pub fn mandate(&self, now: Nanos) -> Option<Mandate> {
        let word = Some(self.waiter.get()).filter(|&it| it != 0 && now <= self.until.time())?;
        Some(Mandate {
            waiter: word as i32,
            grade: Grade::unpack(self.grade.get())?,
            is_urgent: word >> 32 != 0,
        })
    }

    /// Gives it `mandate` up to the tick `until`.
    #[inline]
    pub fn appoint(&self, mandate: Mandate, until: Nanos) {
        self.grade.set(mandate.grade.pack());
        self.until.set_time(until);
        let urgency = u64::from(mandate.is_urgent) << 32;
        self.waiter.set(urgency | u64::from(mandate.waiter as u32));
    }

    /// Ends its mandate if that is from `waiter`, and says whether it was.
    #[inline]
    pub fn dismiss(&self, waiter: i32) -> bool {
        let is_theirs = self.waiter.get() as i32 == waiter;
        if is_theirs {
            self.waiter.set(0);
        }
        is_theirs
    }

    /// The thread is runnable inside the kernel after so many `switches`, or with `None` is not.
    #[inline]
    pub fn set_in_kernel(&self, switches: Option<u64>) {
        self.in_kernel
            .set(switches.map_or(0, |it| it.wrapping_add(1)));
    }

    /// Whether it still is, having made so many `switches`.
    #[inline]
    pub fn is_in_kernel(&self, switches: u64) -> bool {
        self.in_kernel.get() == switches.wrapping_add(1)
    }
}
