// SPDX-License-Identifier: GPL-2.0

//! The policy's table: the level that a thread's work earns.
//!
//! | Its application is | and rests         | and is busy                          |
//! |--------------------|-------------------|--------------------------------------|
//! | played             | `input`, `output` | `played`                             |
//! | watched            | `input`, `output` | `probation`, keeping its stock share |
//! | neither            | `light`           | the fair class, with what is left    |
//!
//! The last row is ordinary work, rated or not. There, work that is fresh or has fallen behind keeps
//! its stock share, on probation.

use super::{
    application::{Desktop, Sets},
    attention::Attended,
    chance::Chance,
    evidence::ThreadKind,
    grade::{Grade, Weight},
    stretch::Work,
};
use crate::policy::{
    event::Event,
    level::Level,
    rating::Rating,
    standing::{loan::Context, Entitlement},
    Word,
};

/// The place in the table of one thread of an application that is played or watched.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Cell {
    /// It is played, and not merely watched.
    pub is_played: bool,
    /// The column.
    pub work: Work,
    /// It is played only because the user has just launched it.
    pub starting: bool,
    /// The sets of the application's threads that it is in.
    pub sets: Sets<bool>,
}

impl Cell {
    /// That of a thread of `kind`, of a process that has `entitlement`.
    ///
    /// A bulk thread has none, and is ordinary, unless the front threads are busy. It is then their
    /// equal, or a loading screen would starve its loaders.
    #[inline]
    pub fn of(
        entitlement: &Entitlement,
        kind: ThreadKind,
        desktop: &(impl Context + Desktop),
    ) -> Option<Self> {
        let application = desktop.application(entitlement.account)?;
        let reported = application.attention().attended();
        let is_awaited = desktop.now() < application.played_until.time();
        if reported == Attended::Neither && !is_awaited {
            return None;
        }
        let is_bulk = kind == ThreadKind::Bulk;
        let sets = Sets {
            all: !entitlement.job && !is_bulk,
            front: kind == ThreadKind::Front && !entitlement.borrowed,
        };
        let work = match entitlement.job {
            true => Work::Fresh,
            false => application.work(sets.front || is_bulk, || desktop.clock()),
        };
        if is_bulk && (entitlement.job || work == Work::Rests) {
            return None;
        }
        Some(Self {
            is_played: is_awaited || reported == Attended::Played,
            work,
            starting: is_awaited && reported != Attended::Played && !entitlement.server,
            sets,
        })
    }

    /// `share` in `/proc`, for a process that has `entitlement`.
    pub fn share(self, entitlement: &Entitlement) -> &'static str {
        match self.is_played {
            _ if self.work == Work::Rests || entitlement.job => "full",
            true if self.starting => "starting",
            true => "played",
            false => "limited",
        }
    }

    /// The grade that it earns. `chance` is asked only where one would raise that.
    #[inline]
    pub fn grade(
        self,
        entitlement: &Entitlement,
        chance: impl FnOnce() -> Chance,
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
        let application = desktop.application(account);
        let is_overdrawn = || {
            let overdrawn =
                self.sets.front && application.is_some_and(|it| it.is_overdrawn(desktop));
            desktop.count_if(overdrawn, Event::FrontOverdrawn)
        };
        // A chance is for the threads that would rest, ahead of their own bulk threads too.
        let chance = || {
            if self.sets.all {
                chance()
            } else {
                Chance::Failed
            }
        };
        let has_rivals = || application.is_some_and(|it| it.has_busy_threads(desktop));
        let grade = match (self.is_played, self.work) {
            (false, Work::Rests) if is_overdrawn() => Grade::plain(Level::Light),
            (_, Work::Rests) => Grade::plain(prompt),
            (true, _) => match has_rivals().then(chance) {
                Some(Chance::First | Chance::Again) => Grade::plain(prompt),
                // A job is fresh work, and costs what rests nothing.
                _ if entitlement.job => Grade::plain(Level::Played),
                _ => Grade::protected(Level::Played),
            },
            (false, _) => during(chance()).unwrap_or(Grade::protected(Level::Probation)),
        };
        Grade {
            account,
            sets: self.sets,
            weight: match server || grade.weight == Weight::MOST {
                true => Weight::MOST,
                false => Weight::of(rating, top),
            },
            borrowed,
            ..grade
        }
    }
}

/// The grade of work that is having a `chance`.
///
/// A first chance has to settle the matter, and goes ahead of a game. A later one is the game's equal,
/// so that the game keeps its stock share.
#[inline]
pub fn during(chance: Chance) -> Option<Grade> {
    let grade = Grade::protected(Level::Played);
    match chance {
        Chance::Failed | Chance::Behind => None,
        Chance::Again => Some(grade),
        Chance::First => Some(Grade {
            weight: Weight::MOST,
            ..grade
        }),
    }
}
