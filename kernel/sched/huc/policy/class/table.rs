// SPDX-License-Identifier: GPL-2.0

//! The policy's table: the level that a thread's work earns.
//!
//! | Its application is | and rests         | and is busy                          |
//! |--------------------|-------------------|--------------------------------------|
//! | played             | `input`, `output` | `played`                             |
//! | watched            | `input`, `output` | `probation`, keeping its stock share |
//! | neither            | `light`           | `probation`, with what is left       |
//! | unrated            | `light`           | the fair class, with what is left    |
//!
//! Fresh work in the last two rows keeps its stock share against `played`, on probation.

use super::{
    application::{Desktop, Sets},
    attention::Attended,
    evidence::ThreadKind,
    grade::{Grade, Protection, Weight},
    stretch::Work,
};
use crate::policy::{
    event::Event,
    level::Level,
    rating::Rating,
    standing::{loan::Context, Entitlement},
    Word,
};

/// The place in the table of one thread of a rated process.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Cell {
    /// The row.
    pub attended: Attended,
    /// The column.
    pub work: Work,
    /// It is played only because the user has just launched it.
    pub starting: bool,
    /// The sets of the application's threads that it is in.
    sets: Sets<bool>,
}

impl Cell {
    /// That of a thread of `kind`, of a process that has `entitlement`.
    ///
    /// A bulk thread has none, and is ordinary, unless the application is busy. It is then the equal
    /// of the application's other threads, or a loading screen would starve its loaders.
    #[inline]
    pub fn of(
        entitlement: &Entitlement,
        kind: ThreadKind,
        desktop: &(impl Context + Desktop),
    ) -> Option<Self> {
        let application = desktop.application(entitlement.account)?;
        let is_bulk = kind == ThreadKind::Bulk;
        let sets = Sets {
            all: !entitlement.job && !is_bulk,
            front: kind == ThreadKind::Front && !entitlement.borrowed,
        };
        let work = match entitlement.job {
            true => Work::Fresh,
            false => application.work(sets.front, || desktop.clock()),
        };
        if is_bulk && (entitlement.job || work == Work::Rests) {
            return None;
        }
        let reported = application.attention().attended();
        let is_awaited = desktop.now() < application.played_until.time();
        Some(Self {
            attended: if is_awaited {
                Attended::Played
            } else {
                reported
            },
            work,
            starting: is_awaited && reported != Attended::Played && !entitlement.server,
            sets,
        })
    }

    /// `share` in `/proc`, for a process that has `entitlement`.
    pub fn share(self, entitlement: &Entitlement) -> &'static str {
        match self.attended {
            _ if self.work == Work::Rests || entitlement.job => "full",
            Attended::Played if self.starting => "starting",
            Attended::Played => "played",
            Attended::Watched | Attended::Neither => "limited",
        }
    }

    /// The grade that it earns. `has_chance` is asked only where a chance would raise that, and says
    /// whether the application has one.
    #[inline]
    pub fn grade(
        self,
        entitlement: &Entitlement,
        has_chance: impl FnOnce() -> bool,
        desktop: &(impl Context + Desktop),
    ) -> Grade {
        let Entitlement {
            ratings,
            account,
            borrowed,
            server,
            ..
        } = *entitlement;
        let (prompt, rating, top) = match ratings.input {
            Rating::ZERO => (Level::Output, ratings.output, desktop.top().output),
            input => (Level::Input, input, desktop.top().input),
        };
        let mut weight = match server {
            true => Weight::MOST,
            false => Weight::of(rating, top),
        };
        let is_overdrawn = || {
            let application = desktop.application(account).filter(|_| self.sets.front);
            let overdrawn = application.is_some_and(|it| it.is_overdrawn(desktop));
            desktop.count_if(overdrawn, Event::FrontOverdrawn)
        };
        let (level, protection) = match (self.attended, self.work) {
            (Attended::Watched, Work::Rests) if is_overdrawn() => (Level::Light, Protection::None),
            (Attended::Neither, Work::Rests) => (Level::Light, Protection::None),
            (_, Work::Rests) => (prompt, Protection::None),
            (Attended::Played, _) => (Level::Played, Protection::None),
            (Attended::Neither, Work::Fresh) => (Level::Probation, Protection::Fresh),
            (attended, _) => match (attended, !entitlement.job && has_chance()) {
                (Attended::Neither, false) => (Level::Probation, Protection::None),
                (Attended::Neither, true) => (Level::Probation, Protection::Fresh),
                (_, false) => (Level::Probation, Protection::Watched),
                (_, true) => {
                    weight = Weight::MOST;
                    (Level::Played, Protection::None)
                }
            },
        };
        Grade {
            account,
            sets: self.sets,
            weight,
            borrowed,
            protection,
            ..Grade::plain(level)
        }
    }
}
