// SPDX-License-Identifier: GPL-2.0

//! Another chance for whoever fell behind.
//!
//! A starved film does not rest, and nor does a starved server. So now and then an application that
//! once rested goes up a level, where it can show that it would. One in each row has a chance at a
//! time, and each has them ever less often. It is known to be busy only once it has failed one.
//!
//! ```text
//!            stops resting            its turn            does not rest
//!   rests  ---------------->  behind  -------->  first  ---------------->  failed  <---->  again
//!     ^                                            |                                         |
//!     +----------------------- rests --------------+-----------------------------------------+
//! ```

use super::application::Desktop;
use crate::policy::{
    event::Event,
    standing::loan::Context,
    tuning::{CHANCE_SPACING, LONGEST_CHANCE_PAUSE, PATIENCE},
    units::Nanos,
    Word,
};

/// Where work that does not rest stands.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Chance {
    /// It has had a chance since it last rested, or has never rested.
    Failed,
    /// It is waiting for that.
    Behind,
    /// It is having that.
    First,
    /// It has failed, and is having another.
    Again,
}

/// One application's chances. Its times are of a clock that all CPUs share.
#[derive(Default)]
pub struct Chances<W> {
    /// When the last one began.
    began: W,
    /// From then to the next.
    pause: W,
    /// Before the last one, when the application last had all that could be had.
    tried: W,
}

impl<W: Word> Chances<W> {
    /// Where work stands that last `rested` then. A chance starts if one is due, and if `latest`, the
    /// tick in which the last one in its row began, allows that.
    pub fn take(&self, rested: Nanos, latest: &W, desktop: &(impl Context + Desktop)) -> Chance {
        let (clock, now) = (desktop.clock(), desktop.now());
        let (since, pause) = (clock - self.began.time(), self.pause.time());
        // Several CPUs look at each tick, and only one may start it.
        let is_due = since >= pause && now - latest.time() >= CHANCE_SPACING;
        if is_due && latest.swap(now.0) != now.0 {
            desktop.count(Event::Chance);
            self.have_all(Nanos(self.began.swap(clock.0)));
            self.pause
                .set_time(match since > pause + LONGEST_CHANCE_PAUSE {
                    // It has not needed one for long.
                    true => CHANCE_SPACING,
                    false => (pause + pause).clamp(CHANCE_SPACING, LONGEST_CHANCE_PAUSE),
                });
        }
        match (self.is_running(clock), rested > self.tried.time()) {
            (true, true) => Chance::First,
            (true, false) => Chance::Again,
            (false, true) if rested > self.began.time() => Chance::Behind,
            (false, _) => Chance::Failed,
        }
    }

    /// Whether the application is having one at `clock`.
    #[inline]
    pub fn is_running(&self, clock: Nanos) -> bool {
        clock - self.began.time() < PATIENCE
    }

    /// At `clock` the application is busy although it has all that can be had.
    #[inline]
    pub fn have_all(&self, clock: Nanos) {
        self.tried.set_time(self.tried.time().max(clock));
    }

    pub(super) fn forget(&self) {
        self.began.set(0);
        self.pause.set(0);
        self.tried.set(0);
    }
}
