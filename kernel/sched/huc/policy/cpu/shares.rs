// SPDX-License-Identifier: GPL-2.0

//! What each level is owed of one CPU.
//!
//! It starts from the division that stock Linux would make, by the fair class's weights. The one
//! transfer is from busy work that nobody attends to, down to OTHER's share, and it goes to the levels
//! `input`, `output` and `played`.

use crate::policy::{
    class::grade::{Protection, Stock},
    level::{Level, Levels, PerLevel},
    tuning::{IDLE_PERCENT, KEPT_PERCENT, KTHREAD_PERCENT, NO_DISPLAY_EPOCH, NO_DISPLAY_PERCENT},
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
    /// The weight of its top-level tasks and groups, where [`Stock::EQUAL`] is one of each.
    pub weight: u32,
    /// All of it has asked to run only when nothing else wants to.
    pub only_idle: bool,
}

/// The applications of one level, together.
#[derive(Clone, Copy, Debug)]
pub struct Stake {
    /// The sum of their weights on stock Linux, and the best of their standings.
    pub stock: Stock,
    /// The best that any of them has.
    pub protection: Protection,
}

impl Default for Stake {
    fn default() -> Self {
        Self {
            stock: Stock::DEFAULT,
            protection: Protection::Fresh,
        }
    }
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
    /// Some of that is not busy, but must stay in the fair class. Played work takes nothing from it.
    pub is_spared: bool,
    /// Each level's, or for an empty level what it last had.
    pub stakes: PerLevel<Stake>,
}

impl Demand {
    /// The length of an epoch.
    #[inline]
    pub fn epoch(&self) -> Nanos {
        match self.settings.no_display {
            true => self.settings.epoch.min(NO_DISPLAY_EPOCH),
            false => self.settings.epoch,
        }
    }

    #[inline]
    fn weight(&self, level: Level) -> u32 {
        match level {
            Level::Other if self.ordinary.only_idle => 0,
            Level::Other => self.ordinary.weight,
            _ => self.stakes[level].stock.weight,
        }
    }

    /// What stock Linux would give `levels` of what `all` have together, out of [`WHOLE`].
    #[inline]
    fn stock(&self, levels: Levels, all: Levels) -> u32 {
        let [ours, all] = [levels, all].map(|levels| {
            let weights = levels.iter().map(|level| self.weight(level));
            weights.fold(0, u32::saturating_add)
        });
        part(WHOLE, ours, all)
    }

    /// What busy work that nobody attends to keeps among `all`: `least`, or up to its `stock` share if
    /// the administrator has put those that would take from it behind their rivals.
    #[inline]
    fn kept(&self, least: u32, stock: u32, all: Levels) -> u32 {
        let standings = all.among(Levels::ATTENDED).iter().map(|level| match level {
            Level::Played if self.is_spared => 0,
            _ => self.stakes[level].stock.standing,
        });
        let lost = Stock::EQUAL.saturating_sub(standings.max().unwrap_or(Stock::EQUAL));
        least.saturating_add(part(stock.saturating_sub(least), lost, Stock::EQUAL))
    }

    /// The least that OTHER is left, among `all`.
    #[inline]
    fn other(&self, all: Levels) -> u32 {
        if !all.has(Level::Other) {
            return 0;
        }
        if self.ordinary.only_idle {
            return percent(IDLE_PERCENT);
        }
        let stock = self.stock(Levels::of(Level::Other), all);
        let kept = self.kept(percent(self.settings.other_percent.min(100)), stock, all);
        match self.settings.no_display {
            true => kept.max(stock.min(percent(NO_DISPLAY_PERCENT))),
            false => kept,
        }
    }

    /// What kernel threads get at most, among `all`, where OTHER is left `other`. They go first so that
    /// nobody waits for them, but their bulk work has no better claim than ordinary work.
    #[inline]
    fn kthreads(&self, all: Levels, other: u32) -> u32 {
        if !all.has(Level::Kthread) {
            0
        } else if all.among(Levels::ATTENDED) != Levels::EMPTY {
            part(rest(other), KTHREAD_PERCENT, 100)
        } else if all.after(Level::Kthread).with(Level::Other, false) != Levels::EMPTY {
            rest(other) / 2
        } else {
            rest(
                self.stock(Levels::of(Level::Other), all)
                    .min(WHOLE / 2)
                    .max(other),
            )
        }
    }

    /// The least that the earlier levels leave to `level`, among `all`. The levels between the kernel
    /// threads and OTHER have `pool` together.
    #[inline]
    fn left_to(&self, level: Level, all: Levels, pool: u32) -> u32 {
        let (own, between) = (Levels::of(level), all.after(Level::Kthread));
        let most = part(
            pool,
            self.stock(own, between.with(Level::Other, false)),
            WHOLE,
        );
        let stock = self.stock(own, all);
        let beside_rest = all.has(Level::Input) || all.has(Level::Output);
        let left = match (level, self.stakes[level].protection, beside_rest) {
            // What is attended to and rests divides the transfer.
            (Level::Input | Level::Output, ..) => part(most, KEPT_PERCENT, 100),
            (Level::Played | Level::Probation, Protection::Fresh, true) => {
                self.kept(stock.min(percent(self.settings.other_percent)), stock, all)
            }
            (.., true) => part(stock, KEPT_PERCENT, 100),
            (.., false) => stock,
        };
        left.min(most).max(1)
    }

    /// The least that the levels in `those` get together while `level` has work, out of [`WHOLE`].
    #[inline]
    fn owed_to(&self, those: Levels, level: Level) -> u32 {
        let all = self.backlog.with(level, true);
        let other = self.other(all);
        let kthreads = self.kthreads(all, other);
        let pool = rest(other.saturating_add(kthreads));
        let shares = all.among(those).iter().map(|it| match it {
            Level::Kthread => kthreads,
            Level::Other => other,
            _ => self.left_to(it, all, pool),
        });
        shares.fold(0, u32::saturating_add)
    }

    /// What the levels after `level` are owed together while that has work, out of [`WHOLE`].
    #[inline]
    pub fn owed_after(&self, level: Level) -> u32 {
        let later = self.backlog.after(level);
        match level {
            _ if later == Levels::EMPTY => 0,
            Level::Kthread => rest(self.owed_to(Levels::of(level), level)),
            _ => self.owed_to(later, level).min(WHOLE - 1),
        }
    }

    /// Whether `level` sees to OTHER's share of the whole CPU: it is the last that has work, and owes
    /// no more than that.
    #[inline]
    pub fn is_last(&self, level: Level) -> bool {
        let owes_more = self.stakes[level].stock.standing < Stock::EQUAL
            || (level == Level::Played && self.is_spared);
        self.backlog.after(level).with(Level::Other, false) == Levels::EMPTY
            && !(owes_more && Levels::ATTENDED.has(level))
    }

    /// The part that `level` passes on to later ones, out of [`WHOLE`]: of the time that earlier levels
    /// leave it or, if it [is the last](Self::is_last), of the whole CPU.
    #[inline]
    pub fn passed_on(&self, level: Level) -> u32 {
        let owed = self.owed_after(level);
        if self.is_last(level) || self.backlog.before(level) == Levels::EMPTY {
            return owed;
        }
        let own = self.owed_to(Levels::of(level), level);
        part(WHOLE, owed, owed.saturating_add(own)).min(WHOLE - 1)
    }

    /// The stock share of all the other levels that have work, out of [`WHOLE`].
    #[inline]
    pub fn owed_to_rivals(&self, level: Level) -> u32 {
        let [rivals, all] = [false, true].map(|it| self.backlog.with(level, it));
        self.stock(rivals, all).min(WHOLE - 1)
    }

    /// The least that `level`, one of the class's, gets while the demand stays as it is, out of
    /// [`WHOLE`].
    pub fn share(&self, level: Level) -> u32 {
        let is_first = self.backlog.before(level) == Levels::EMPTY;
        match is_first && !Level::HELD_TO_STOCK.contains(&level) {
            true => rest(self.owed_after(level)),
            false => self.owed_to(Levels::of(level), level),
        }
    }
}
