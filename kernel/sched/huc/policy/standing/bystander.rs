// SPDX-License-Identifier: GPL-2.0

//! Evidence that a process is merely another client of the borrower that wakes it.
//!
//! A server may answer an unrated client between taking the user's request and answering that. Such a
//! wake-up looks as if it relayed the request, but it is a rare one among many that are unrelated.

use crate::policy::{
    tuning::{BYSTANDER_MEMORY, BYSTANDER_MOST, BYSTANDER_RELAYED, BYSTANDER_SEED},
    units::Nanos,
};

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Bystander {
    /// By how much the unrelated wake-ups outweigh the others.
    excess: u8,
    expires: Nanos,
}

impl Bystander {
    fn excess(self, now: Nanos) -> u8 {
        if now < self.expires {
            self.excess
        } else {
            0
        }
    }

    pub(super) fn unrelated(&mut self, now: Nanos) {
        self.excess = self.excess(now).saturating_add(1).min(BYSTANDER_MOST);
        self.expires = now + BYSTANDER_MEMORY;
    }

    /// Counts a relayed request, and says whether to believe it.
    pub(super) fn relayed(&mut self, now: Nanos) -> bool {
        self.excess = self.excess(now).saturating_sub(BYSTANDER_RELAYED);
        self.excess == 0
    }

    /// An unrated process woke this one `at` that time.
    pub(super) fn woken_by_unrated(&mut self, at: Nanos) {
        self.excess = self.excess(at).max(BYSTANDER_SEED);
        self.expires = self.expires.max(at + Nanos::SECOND);
    }
}
