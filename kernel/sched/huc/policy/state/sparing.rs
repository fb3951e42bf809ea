// SPDX-License-Identifier: GPL-2.0

//! Whether reclaim is to pass over the pages of spared processes just now.

use crate::policy::{event::Event, standing::loan::Context, tuning::GRACE, units::Nanos, Word};

/// Reclaim reads it without a lock.
pub struct Sparing<W> {
    /// The last pass left some process marked.
    pub is_wanted: W,
    suspended_until: W,
}

impl<W: Word> Sparing<W> {
    /// Nothing is spared.
    pub const NONE: Self = Self {
        is_wanted: W::ZERO,
        suspended_until: W::ZERO,
    };

    /// Whether marks count.
    pub fn is_on(&self, now: Nanos) -> bool {
        self.is_wanted.flag() && now >= self.suspended_until.time()
    }

    /// Reclaim has failed, and somebody is about to be killed. Says whether it should try again
    /// first, now that it may take everything. It may for as long as it keeps failing.
    pub fn suspend(&self, context: &impl Context) -> bool {
        let was_on = self.is_on(context.now());
        self.suspended_until.set_time(context.now() + GRACE);
        context.count_if(was_on, Event::MemorySuspended)
    }
}
