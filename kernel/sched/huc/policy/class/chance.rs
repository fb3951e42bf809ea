// SPDX-License-Identifier: GPL-2.0

//! Another chance for whoever fell behind.
//!
//! A starved film does not rest, and nor does a starved server. So now and then a busy application
//! gets the share of the next row up, in which it can show that it would. One in each row has a chance
//! at a time, and one that stays busy has them ever less often.

use crate::policy::{
    event::{Event, Events},
    tuning::{CHANCE, CHANCE_SPACING, LONGEST_CHANCE_PAUSE},
    units::Nanos,
    Word,
};

/// One application's chances.
#[derive(Default)]
pub struct Chances<W> {
    /// When the last one began.
    began: W,
    /// From then to the next.
    pause: W,
}

impl<W: Word> Chances<W> {
    /// Whether the application has a chance `now`. It starts one if that is due, and if `latest`,
    /// when the last one in its row began, allows it.
    pub fn take(&self, latest: &W, now: Nanos, events: &impl Events) -> bool {
        let (since, pause) = (now - self.began.time(), self.pause.time());
        if since < pause || now - latest.time() < CHANCE_SPACING {
            return since < CHANCE;
        }
        // Several CPUs look at each tick.
        if latest.swap(now.0) == now.0 {
            return false;
        }
        events.count(Event::Chance);
        self.began.set_time(now);
        self.pause
            .set_time(match since > pause + LONGEST_CHANCE_PAUSE {
                // It has not needed one for long.
                true => CHANCE_SPACING,
                false => (pause + pause).clamp(CHANCE_SPACING, LONGEST_CHANCE_PAUSE),
            });
        true
    }

    pub(super) fn forget(&self) {
        self.began.set(0);
        self.pause.set(0);
    }
}
