// SPDX-License-Identifier: GPL-2.0

//! What each level is owed of one CPU.

use crate::policy::{
    class::attention::Part,
    level::{Level, Levels},
    units::Nanos,
};

/// The unit of shares: a whole CPU.
pub const WHOLE: u32 = 1 << 12;

/// `share` multiplied by `over / under`, where `over` is no greater.
#[inline]
fn part(share: u32, over: u32, under: u32) -> u32 {
    (u64::from(share) * u64::from(over) / u64::from(under.max(1))) as u32
}

/// What is left of a CPU after `share`.
#[inline]
fn rest(share: u32) -> u32 {
    WHOLE.saturating_sub(share)
}

#[inline]
fn percent(percent: u32) -> u32 {
    part(WHOLE, percent, 100)
}

/// The tunables of an epoch.
#[derive(Clone, Copy, Debug, Default)]
pub struct Settings {
    /// The longest burst that is never interrupted.
    pub epoch: Nanos,
    /// What OTHER is owed, in percent.
    pub other_percent: u32,
    /// There are reporters, but none sees the display. So the desktop is among the ordinary tasks.
    pub no_display: bool,
}

/// The fair class's work.
#[derive(Clone, Copy, Debug, Default)]
pub struct Ordinary {
    /// Whether it has any.
    pub has_work: bool,
    /// The weight of its top-level tasks and groups, where [`Ordinary::EQUAL`] is one of each.
    pub weight: u32,
    /// All of it has asked to run only when nothing else wants to.
    pub only_idle: bool,
}

impl Ordinary {
    /// The weight of an application that the fair class runs in a group of its own.
    pub const EQUAL: u32 = 1024;

    /// The share that the fair class would give this work beside applications of the weight `theirs`.
    #[inline]
    fn share_beside(self, theirs: u32) -> u32 {
        let weight = u64::from(self.weight);
        let all = weight + u64::from(if theirs == 0 { Self::EQUAL } else { theirs });
        (weight * u64::from(WHOLE) / all) as u32
    }
}

/// The applications that are on probation, together.
#[derive(Clone, Copy, Debug, Default)]
pub struct Probation {
    /// The weight that they would have in the fair class.
    pub weight: u32,
    /// What they change of the screen.
    pub screen: Part,
    /// What they have earned against ordinary work.
    pub earned: Part,
}

/// All that the shares depend on.
#[derive(Clone, Copy, Debug, Default)]
pub struct Demand {
    /// The levels that have work.
    pub backlog: Levels,
    /// The tunables.
    pub settings: Settings,
    /// OTHER's work.
    pub ordinary: Ordinary,
    /// The work on probation.
    pub probation: Probation,
    /// The applications at the input and output levels.
    pub promoted: u32,
    /// One of those never rests, and is being played.
    pub played: bool,
}

impl Demand {
    /// While no display is watched, the desktop waits no longer than this for what is promoted.
    const NO_DISPLAY_EPOCH: Nanos = Nanos::from_millis(2);

    /// The length of an epoch.
    #[inline]
    pub fn epoch(&self) -> Nanos {
        match self.settings.no_display {
            true => self.settings.epoch.min(Self::NO_DISPLAY_EPOCH),
            false => self.settings.epoch,
        }
    }

    /// What OTHER is owed beside the levels in `busy`.
    #[inline]
    fn other(&self, busy: Levels) -> u32 {
        let least = percent(self.settings.other_percent.min(100));
        let as_on_stock = |weight, most| {
            let share = self.ordinary.share_beside(weight);
            share.min(percent(most)).max(least)
        };
        if !self.backlog.has(Level::Other) {
            0
        } else if self.ordinary.only_idle {
            // It gets a little from the fair class too, since it may hold a lock.
            percent(1)
        } else if busy.with(Level::Kthread, false) == Levels::EMPTY {
            // Kernel threads go first so that HuC tasks do not wait for them. With no such task
            // about, their bulk work has no better claim than ordinary work has.
            as_on_stock(Ordinary::EQUAL, 50)
        } else if self.settings.no_display {
            let promoted = self.promoted.saturating_mul(Ordinary::EQUAL);
            as_on_stock(promoted.saturating_add(self.probation.weight), 67)
        } else {
            least
        }
    }

    /// What rests gets all that it needs, and so keeps most of a CPU against the levels after it.
    /// What is played cannot be satisfied. It leaves light work half, and a watched window nearly.
    #[inline]
    fn weight(&self, level: Level) -> u32 {
        match level {
            Level::Input => 11,
            Level::Output => 10,
            Level::Light if self.played => 14,
            Level::Light => 5,
            Level::Probation if self.played => (2 + u32::from(self.probation.screen.0) / 6).min(10),
            // A key that passes through an input method can take several epochs.
            Level::Probation if self.backlog.has(Level::Input) => 1,
            Level::Kthread | Level::Probation => 2,
            Level::Other => 0,
        }
    }

    #[inline]
    fn weights(&self, levels: Levels) -> u32 {
        let weights = levels.iter().map(|level| self.weight(level));
        weights.fold(0, u32::saturating_add)
    }

    /// What the levels after `level` are owed together while that has work, out of [`WHOLE`].
    #[inline]
    pub fn owed_after(&self, level: Level) -> u32 {
        let busy = self.backlog.with(level, true).with(Level::Other, false);
        let (other, later) = (self.other(busy), busy.after(level));
        if later == Levels::EMPTY {
            return other;
        }
        other.saturating_add(part(rest(other), self.weights(later), self.weights(busy)))
    }

    /// OTHER's part of the time that it and probation have between them, out of [`WHOLE`].
    ///
    /// It is what stock Linux would give, less what attention has earned.
    #[inline]
    pub fn owed_by_probation(&self) -> u32 {
        if !self.backlog.has(Level::Other) || self.played {
            return 0;
        }
        let stock = self.ordinary.share_beside(self.probation.weight);
        let least = self.other(Levels::EMPTY.with(Level::Probation, true));
        let beyond = stock.min(percent(90)).saturating_sub(least);
        let unearned = Part::FULL.0.saturating_sub(self.probation.earned.0);
        least.saturating_add(part(beyond, unearned.into(), Part::FULL.0.into()))
    }

    /// What `level`, one of the class's, gets while the demand stays as it is, out of [`WHOLE`].
    pub fn share(&self, level: Level) -> u32 {
        let busy = self.backlog.with(level, true).with(Level::Other, false);
        let other = self.other(busy);
        let own = part(rest(other), self.weight(level), self.weights(busy));
        match level {
            Level::Probation => {
                let both = own.saturating_add(other);
                own.min(part(both, rest(self.owed_by_probation()), WHOLE))
            }
            _ => own,
        }
    }
}
