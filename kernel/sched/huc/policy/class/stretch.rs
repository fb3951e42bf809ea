// SPDX-License-Identifier: GPL-2.0

//! Whether an ordinary thread rests: how long the stretch of work is that it is a part of.
//!
//! The fair class does not say when a task sleeps, so a stretch is timed by the clock, and brought up
//! to date at each wake-up. It passes to a child, and to whoever the thread wakes in its own session.
//! So a build, a pipeline or a pool is one long stretch, however briefly each of its threads runs.
//!
//! ```text
//!          <------ a sleep that it chose makes up for RECOVERY times its length ------
//!   rests  ---- PATIENCE ---->  fresh  ---- GRACE ---->  busy
//! ```
//!
//! A thread that has never been seen to sleep does not rest. It is fresh until it is busy.

use super::usage::Spent;
use crate::policy::{
    tuning::{GRACE, PATIENCE, RECOVERY},
    units::Nanos,
    Word,
};

/// A column of the policy's table.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Work {
    /// It finishes what it has to do, and sleeps by itself.
    Rests,
    /// It has not rested lately, but has yet to show that it is busy.
    Fresh,
    /// It would take all that it is offered.
    Busy,
}

impl Work {
    /// The name in `/proc`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Rests => "rests",
            Self::Fresh => "fresh",
            Self::Busy => "busy",
        }
    }
}

/// One thread's. Its times are of a clock that all CPUs share.
#[derive(Default)]
pub struct Stretch<W> {
    /// When the work would have begun, had it never slept.
    began: W,
    /// When the thread was last seen to rest, or zero.
    rested: W,
    /// Whether it has kept up with steady work, as a server does, and has not been quiet since.
    steady: W,
}

impl<W: Word> Stretch<W> {
    /// The new thread is a child of the one that has `parent`.
    pub fn inherit(&self, parent: &Self) {
        self.began.set(parent.began.get());
    }

    #[inline]
    fn began_after(&self, slept: Nanos, clock: Nanos) -> Nanos {
        let began = self.began.time().max(clock - slept - GRACE);
        (began + slept + slept.scaled(RECOVERY, 1)).min(clock)
    }

    /// The thread wakes at `clock`, from a sleep of its own choice. If that makes up for its running, it
    /// has kept up, and its wait for a CPU does not count against it.
    #[inline]
    pub fn rest(&self, spent: Spent, clock: Nanos) {
        let has_kept_up = spent.slept.scaled(RECOVERY, 1) >= spent.ran;
        let was_quiet = spent.ran.scaled(RECOVERY, 1) < spent.slept;
        (self.steady).set_flag(!was_quiet && (has_kept_up || self.is_steady()));
        self.pause(spent.waited.scaled(has_kept_up.into(), 1));
        self.began.set_time(self.began_after(spent.slept, clock));
        // A busy window sleeps after each frame too, until its server answers.
        if has_kept_up {
            self.rested.set_time(clock);
        }
    }

    /// It wakes from a wait for the disk or a lock, which is neither work nor rest.
    #[inline]
    pub fn pause(&self, slept: Nanos) {
        self.began.set_time(self.began.time() + slept);
    }

    /// It is woken at `clock` to carry on the work of `waker`, and is no more rested than either.
    #[inline]
    pub fn carry_on(&self, waker: &Self, slept: Nanos, clock: Nanos) {
        let own = self.began_after(slept, clock);
        self.began.set_time(own.min(waker.began.time()));
        if waker.work(clock) == Work::Rests {
            self.rested.set_time(clock);
        }
    }

    /// It is busy although it has all that can be had, so no chance would show more.
    #[inline]
    pub fn has_all(&self) {
        self.rested.set(0);
    }

    /// When the thread was last seen to rest, if ever.
    #[inline]
    pub fn rested(&self) -> Option<Nanos> {
        Some(self.rested.time()).filter(|&at| at != Nanos::ZERO)
    }

    /// Whether work that does not rest now has fallen behind, rather than begun a job.
    #[inline]
    pub fn is_steady(&self) -> bool {
        self.steady.flag()
    }

    /// What a thread that is awake at `clock` is doing.
    #[inline]
    pub fn work(&self, clock: Nanos) -> Work {
        match clock - self.began.time() {
            length if length < PATIENCE && self.rested().is_some() => Work::Rests,
            length if length < GRACE => Work::Fresh,
            _ => Work::Busy,
        }
    }

    /// What a thread that has been asleep for `slept` would be doing, if it woke by itself at `clock`.
    pub fn work_on_waking(&self, slept: Nanos, clock: Nanos) -> Work {
        let woken = Self::default();
        woken.inherit(self);
        woken.rest(
            Spent {
                slept,
                ..Spent::default()
            },
            clock,
        );
        woken.work(clock)
    }
}
