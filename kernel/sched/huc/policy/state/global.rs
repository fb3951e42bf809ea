// SPDX-License-Identifier: GPL-2.0

//! What holds for the whole machine, for every CPU to read without a lock.

use super::{sparing::Sparing, waiters::Waiters};
use crate::policy::{
    class::chance::Ration, rating::Ratings, stutter::suspects::Hog, units::Nanos, Word,
};

/// Only `control` writes it, except for the times of input, the chances, the waiters, the sparing
/// and the hogs, and that the watchdog switches HuC off.
pub struct Global<W> {
    /// Whether tasks are being promoted.
    pub active: W,
    /// Whether there are reporters, but none that sees the display.
    pub no_display: W,
    /// Until when anything may still be rated.
    pub attended_until: W,
    /// When a person last used an input device, or zero if never.
    pub input_at: W,
    /// Until when a wake-up may be passing a pad's input on.
    pub pad_news_until: W,
    /// The speed of the fastest CPU, or zero unless the machine is hybrid.
    pub fastest: W,
    /// The capacity of the largest of its slow CPUs, or zero if they have only ranks.
    pub slow_capacity: W,
    /// On any other machine: the CPU of the highest rank, if they differ.
    pub preferred: W,
    /// And whether a node has more than one cache.
    pub has_caches: W,
    /// The chances of what is played or watched.
    pub watched_chances: Ration<W>,
    /// Those of any other work, of which there may be too much for a film to wait behind.
    pub other_chances: Ration<W>,
    /// The threads that are stuck, or soon may be.
    pub waiters: Waiters<W>,
    /// Whether reclaim spares anything.
    pub sparing: Sparing<W>,
    /// Who last sent a bulk request.
    pub disk_hog: Hog<W>,
    /// Who last had to reclaim memory.
    pub memory_hog: Hog<W>,
    top_input: W,
    top_output: W,
}

impl<W: Word> Global<W> {
    /// HuC is off, and nothing is rated.
    pub const OFF: Self = Self {
        active: W::ZERO,
        no_display: W::ZERO,
        attended_until: W::ZERO,
        input_at: W::ZERO,
        pad_news_until: W::ZERO,
        fastest: W::ZERO,
        slow_capacity: W::ZERO,
        preferred: W::ZERO,
        has_caches: W::ZERO,
        watched_chances: Ration::UNUSED,
        other_chances: Ration::UNUSED,
        waiters: Waiters::NONE,
        sparing: Sparing::NONE,
        disk_hog: Hog::NONE,
        memory_hog: Hog::NONE,
        top_input: W::ZERO,
        top_output: W::ZERO,
    };

    /// Whether anything may still be rated. If not, light work has nothing to get past.
    #[inline]
    pub fn is_attended(&self, now: Nanos) -> bool {
        now < self.attended_until.time()
    }

    /// The highest ratings that the last pass gave any process.
    #[inline]
    pub fn top(&self) -> Ratings {
        Ratings::new(self.top_input.get() as u32, self.top_output.get() as u32)
    }

    /// Follows each pass.
    pub fn set_top(&self, top: Ratings) {
        self.top_input.set(top.input.0.into());
        self.top_output.set(top.output.0.into());
    }
}
