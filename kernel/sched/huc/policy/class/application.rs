// SPDX-License-Identifier: GPL-2.0

//! What all CPUs know of one application: a reported process, and those that borrow from it. An
//! ordinary group of the fair class is one too, while HuC's class has any of its threads.

use super::{attention::Attention, chance::Chances, rest::Rest, stretch::Work};
use crate::policy::{
    event::{Event, Events},
    standing::loan::{Account, Context},
    stutter::rhythm::Trouble,
    tuning::{CHANCE_SPACING, FRONT_PARTS, GRACE, PATIENCE},
    units::Nanos,
    Word,
};

/// What the rules for classes and CPUs need to know beyond one thread.
pub trait Desktop: Events {
    /// The type of shared numbers.
    type Word: Word;

    /// The exact time, by a clock that all CPUs share.
    fn clock(&self) -> Nanos;

    /// The application that `account` names.
    fn application(&self, account: Account) -> Option<&Application<Self::Word>>;
}

/// One `T` for all of an application's threads but its jobs, and one for its front threads alone.
///
/// The two are judged apart, so that a window stays prompt whatever its helpers turn out to do.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Sets<T> {
    /// For all of them.
    pub all: T,
    /// For the front threads.
    pub front: T,
}

impl Sets<bool> {
    /// One for each set that is named, in the two halves of a word.
    #[inline]
    fn ones(self) -> u64 {
        u64::from(self.all) | (u64::from(self.front) << u32::BITS)
    }

    /// The sets whose halves of `counts` are not zero.
    #[inline]
    fn among(counts: u64) -> Self {
        Self {
            all: counts as u32 != 0,
            front: counts >> u32::BITS != 0,
        }
    }
}

/// One application.
#[derive(Default)]
pub struct Application<W> {
    /// The CPU time of its borrowers, which limits their loans.
    pub meter: W,
    /// The CPU time of all its promoted threads. It wraps.
    used: W,
    /// Its group in the fair class, which other applications may be in too.
    pub group: W,
    /// The CPU that its first thread last chose, on a machine with several caches.
    pub home: W,
    /// For such a group: when a new window in it was last taken to rest.
    shown_at: W,
    /// For each set, the number of queues that have a thread of it.
    awake: W,
    /// When it last stopped resting.
    woke: W,
    rest: Sets<Rest<W>>,
    attention: W,
    /// Until when it counts as played whatever the reports say, by the tick. It has been launched,
    /// or has an input device's event to pass on.
    pub played_until: W,
    /// Its chances to show that it would rest.
    pub chances: Chances<W>,
    /// When one of its bulk threads or jobs was last seen not to rest, by the tick.
    pub worked_at: W,
    /// When one of its helpers was.
    pub helped_at: W,
    /// Its latest incidents.
    pub trouble: Trouble<W>,
    /// When its front threads' work so far would have ended, had they had their part of a CPU.
    repaid: W,
}

impl<W: Word> Application<W> {
    /// The account is going to another process.
    pub fn forget(&self) {
        self.rest.all.forget();
        self.rest.front.forget();
        self.chances.forget();
        self.worked_at.set(0);
        self.helped_at.set(0);
        self.set_attention(Attention::default());
        self.played_until.set(0);
        self.home.set_cpu(None);
    }

    /// Its attention.
    #[inline]
    pub fn attention(&self) -> Attention {
        Attention::unpack(self.attention.get())
    }

    /// Follows every report that can change it.
    pub fn set_attention(&self, attention: Attention) {
        self.attention.set(attention.pack());
    }

    /// Its window has come to be watched at `clock`. It is taken to rest, which stands for a chance.
    ///
    /// A stream of new windows would so be ahead of everything for good. One that follows closely on
    /// another of its `group` has to sleep first.
    pub fn show(&self, group: &Self, clock: Nanos) {
        self.chances.postpone(clock);
        if clock - group.shown_at.time() >= CHANCE_SPACING {
            group.shown_at.set_time(clock);
        } else {
            self.rest.all.doubt(clock);
            self.rest.front.doubt(clock);
        }
    }

    /// Whether its front threads rest, or with `front` false its threads as a whole.
    #[inline]
    pub fn work(&self, front: bool, clock: impl FnOnce() -> Nanos) -> Work {
        let awake = Sets::among(self.awake.get());
        match front {
            true => self.rest.front.work(awake.front, clock),
            false => self.rest.all.work(awake.all, clock),
        }
    }

    /// When those threads last had no strain.
    pub fn rested(&self, front: bool) -> Nanos {
        match front {
            true => self.rest.front.rested.time(),
            false => self.rest.all.rested.time(),
        }
    }

    /// Whether threads other than its front threads are busy.
    #[inline]
    pub fn has_busy_threads(&self, desktop: &(impl Context + Desktop)) -> bool {
        let is_recent = |at: &W| desktop.now() - at.time() < GRACE;
        is_recent(&self.worked_at)
            || (is_recent(&self.helped_at) && self.work(false, || desktop.clock()) != Work::Rests)
    }

    /// Whether its front threads have had more than their part, while other threads of its own were busy.
    #[inline]
    pub fn is_overdrawn(&self, desktop: &(impl Context + Desktop)) -> bool {
        self.has_busy_threads(desktop)
            && self.repaid.time() - desktop.clock() > PATIENCE
            && !self.chances.is_running(desktop.clock())
    }

    /// A queue has got its first thread of each of `sets`.
    #[inline]
    pub fn wake(&self, sets: Sets<bool>, clock: Nanos) {
        let before = Sets::among(self.awake.add(sets.ones()));
        if sets.all && !before.all {
            self.woke.set_time(clock);
            self.rest.all.wake(clock);
        }
        if sets.front && !before.front {
            self.rest.front.wake(clock);
        }
    }

    /// A queue has lost its last thread of each of `sets`.
    #[inline]
    pub fn sleep(&self, sets: Sets<bool>, clock: Nanos) {
        // Before the count, so that whoever finds that at zero sees these.
        if sets.all {
            self.rest.all.sleep(clock);
        }
        if sets.front {
            self.rest.front.sleep(clock);
        }
        self.awake.add(sets.ones().wrapping_neg());
    }

    /// The CPU time that has been counted on all CPUs.
    #[inline]
    pub fn total(&self) -> u64 {
        self.used.get()
    }

    /// Counts `time` on a CPU, of which `by` is each set's. Returns the total for all CPUs.
    #[inline]
    pub fn run(&self, time: Nanos, by: Sets<Nanos>, clock: Nanos) -> u64 {
        for (rest, time) in [(&self.rest.all, by.all), (&self.rest.front, by.front)] {
            if time > Nanos::ZERO {
                rest.run(time, clock);
            }
        }
        if by.front > Nanos::ZERO {
            let repaid = self.repaid.time().max(clock) + by.front.scaled(FRONT_PARTS, 1);
            self.repaid
                .set_time(repaid.min(clock + PATIENCE + PATIENCE));
        }
        self.used.add(time.0).wrapping_add(time.0)
    }

    /// `server` is waking one of its threads. To wait while a server works is not to rest.
    #[inline]
    pub fn answered_by(&self, server: &Self, desktop: &impl Desktop) {
        if !self.rest.all.is_strained() || !Sets::among(server.awake.get()).all {
            return;
        }
        desktop.count(Event::RestDiscounted);
        let awake = Sets::among(self.awake.get());
        let worked = desktop.clock() - server.woke.time();
        for (rest, awake) in [(&self.rest.all, awake.all), (&self.rest.front, awake.front)] {
            if !awake {
                rest.discount(worked);
            }
        }
    }
}
