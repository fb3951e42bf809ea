// SPDX-License-Identifier: GPL-2.0

//! Evidence that a process is merely another client of the borrower that wakes it.
//!
//! A server may answer an unrated client between taking the user's request and answering that. Such a
//! wake-up looks as if it relayed the request, but it is a rare one among many that are unrelated.

use crate::policy::units::Nanos;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Bystander {
    /// By how much the unrelated wake-ups outweigh the others.
    excess: u8,
    expires: Nanos,
}

impl Bystander {
    const MOST: u8 = 24;
    /// What one relayed request outweighs.
    const RELAYED: u8 = 2;
    const MEMORY: Nanos = Nanos::from_millis(3000);

    fn excess(self, now: Nanos) -> u8 {
        if now < self.expires {
            self.excess
        } else {
            0
        }
    }

    pub(super) fn unrelated(&mut self, now: Nanos) {
        self.excess = self.excess(now).saturating_add(1).min(Self::MOST);
        self.expires = now + Self::MEMORY;
    }

    /// Counts a relayed request, and says whether to believe it.
    pub(super) fn relayed(&mut self, now: Nanos) -> bool {
        self.excess = self.excess(now).saturating_sub(Self::RELAYED);
        self.excess == 0
    }

    /// An unrated process woke this one `at` that time.
    pub(super) fn woken_by_unrated(&mut self, at: Nanos) {
        self.excess = self.excess(at).max(Self::MOST / 3);
        self.expires = self.expires.max(at + Nanos::SECOND);
    }
}
