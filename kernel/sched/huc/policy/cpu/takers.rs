// SPDX-License-Identifier: GPL-2.0

//! Who has lately been taking from the fair class on one CPU, as the ticks have found.
//!
//! Ordinary work that is to keep its stock share has that in the fair class, and leaves it only
//! where somebody is taking from there.

use crate::policy::{
    class::grade::{Grade, Weight},
    level::{Level, Levels},
    standing::loan::Account,
    tuning::PATIENCE,
    units::Nanos,
    Word,
};

/// One CPU's. Its times are those of ticks.
#[derive(Default)]
pub struct Takers<W> {
    /// When the level `played` last had work.
    played_at: W,
    /// The application that was last found running at a level that takes.
    latest: W,
    /// When that was.
    latest_at: W,
    /// When any other was.
    another_at: W,
}

impl<W: Word> Takers<W> {
    /// The level `played` has work `now`.
    #[inline]
    pub fn see_played(&self, now: Nanos) {
        self.played_at.set_time(now);
    }

    /// A task of `grade` is running `now`. A server takes only for its clients, and does not count.
    #[inline]
    pub fn see_running(&self, grade: Grade, now: Nanos) {
        let is_server = grade.weight == Weight::MOST && grade.level != Level::Played;
        if !Levels::ATTENDED.has(grade.level) || is_server {
            return;
        }
        if self.latest.swap(grade.account.0.into()) != grade.account.0.into() {
            self.another_at.set(self.latest_at.get());
        }
        self.latest_at.set_time(now);
    }

    /// Whether busy work that is played is among them.
    #[inline]
    pub fn include_played(&self, now: Nanos) -> bool {
        now - self.played_at.time() < PATIENCE
    }

    /// Whether an application other than `account` is.
    #[inline]
    pub fn include_another(&self, account: Account, now: Nanos) -> bool {
        let seen = match self.latest.get() == account.0.into() {
            true => &self.another_at,
            false => &self.latest_at,
        };
        now - seen.time() < PATIENCE
    }
}
