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
    tuning::{CHANCE_SPACING, EARLY_CHANCES, LONGEST_CHANCE_PAUSE, PATIENCE},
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

/// The chances of one row of the table: one in each [`CHANCE_SPACING`], in the long run.
#[derive(Default)]
pub struct Ration<W> {
    /// The tick in which the last one began.
    latest: W,
    /// That in which it would have, had each kept the full spacing.
    spaced: W,
}

impl<W: Word> Ration<W> {
    /// There has been none.
    pub const UNUSED: Self = Self {
        latest: W::ZERO,
        spaced: W::ZERO,
    };

    /// Whether one may begin `now`, which it then has. A `first` one may come a few turns early, and
    /// those after it are later for that.
    pub fn admits(&self, first: bool, now: Nanos) -> bool {
        let due = self.spaced.time() + CHANCE_SPACING;
        let early = CHANCE_SPACING.scaled(u32::from(first) * EARLY_CHANCES, 1);
        // Several CPUs look at each tick, and only one may start it.
        let admits = now + early >= due
            && now - self.latest.time() >= PATIENCE
            && self.latest.swap(now.0) != now.0;
        if admits {
            self.spaced.set_time(due.max(now));
        }
        admits
    }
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
    /// Where work stands that last `rested` then. A chance starts if one is due, and its `row` has room.
    pub fn take(
        &self,
        rested: Nanos,
        row: &Ration<W>,
        desktop: &(impl Context + Desktop),
    ) -> Chance {
        let clock = desktop.clock();
        let (since, pause) = (clock - self.began.time(), self.pause.time());
        let is_behind = || rested > self.tried.time().max(self.began.time());
        if since >= pause && row.admits(is_behind(), desktop.now()) {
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
            (false, _) if is_behind() => Chance::Behind,
            (false, _) => Chance::Failed,
        }
    }

    /// None is to begin for a while from `clock`.
    pub fn postpone(&self, clock: Nanos) {
        if clock - self.began.time() >= self.pause.time() {
            self.began.set_time(clock - PATIENCE);
            self.pause.set_time(CHANCE_SPACING);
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
