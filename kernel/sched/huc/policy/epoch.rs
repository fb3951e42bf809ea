// SPDX-License-Identifier: GPL-2.0

//! The epoch that spans all classes (§5.2): how one CPU is divided among the levels.
//!
//! The first level with work runs. Meanwhile each level that waits below it is owed its share of the
//! time. Once it is owed its share of a whole epoch, it is paid, in a short piece. So a burst that
//! is shorter than an epoch is not interrupted, and no level can shut out another.

use super::{
    level::{Level, Levels, PerLevel},
    units::Nanos,
};

/// The unit of shares: a whole CPU.
pub const WHOLE: u32 = 1 << 12;

/// The tunables of an epoch.
#[derive(Clone, Copy, Debug)]
pub struct Ratio {
    /// How long a level may wait before it is paid.
    pub length: Nanos,
    /// What OTHER is owed, in percent.
    pub other_percent: u32,
}

impl Ratio {
    /// While no display is watched, the desktop waits no longer than this for what is promoted.
    const BLIND_LENGTH: Nanos = Nanos::from_millis(2);
    /// What is promoted then still gets this percentage, however many ordinary tasks there are.
    const BLIND_RESERVE: u32 = 33;

    /// The ratio while the desktop is among the `ordinary` tasks: those are owed about what the
    /// fair class would give them beside the `promoted` ones, and are paid soon.
    pub fn blind(self, promoted: u32, ordinary: u32) -> Self {
        let by_heads = ordinary.saturating_mul(100) / promoted.saturating_add(ordinary).max(1);
        let owed = by_heads.min(100 - Self::BLIND_RESERVE);
        Self {
            length: self.length.min(Self::BLIND_LENGTH),
            other_percent: self.other_percent.max(owed),
        }
    }

    /// The ratio while all ordinary tasks have asked to run only when nothing else wants to. They
    /// still get a little, as from the fair class, since one may hold a lock.
    pub fn beside_idle_work(self) -> Self {
        Self {
            other_percent: 1,
            ..self
        }
    }

    /// What `level` is owed, out of [`WHOLE`], while the levels in `backlog` have work.
    pub fn share(self, level: Level, backlog: Levels) -> u32 {
        let huc = backlog.with(Level::Other, false);
        let other = match backlog.has(Level::Other) {
            false => 0,
            true if huc == Levels::EMPTY => 100,
            // Kernel threads go first so that HuC tasks do not wait for them. With no such task
            // about, their bulk work has no better claim than ordinary work has.
            true if huc.with(Level::Kthread, false) == Levels::EMPTY => self.other_percent.max(50),
            true => self.other_percent,
        };
        let other = WHOLE * other.min(100) / 100;
        if level == Level::Other {
            return other;
        }
        let weights: u32 = huc.iter().map(Self::weight).sum();
        let part = (WHOLE - other) * Self::weight(level);
        part.checked_div(weights).unwrap_or(0)
    }

    /// Input gets the most, yet output keeps over 40% of a CPU against it, and 75% against bulk work.
    fn weight(level: Level) -> u32 {
        match level {
            Level::Input => 11,
            Level::Output => 10,
            Level::Kthread | Level::Probation => 2,
            Level::Other => 0,
        }
    }
}

/// Who has the CPU.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub enum Occupant {
    /// Nobody.
    #[default]
    Idle,
    /// One of the levels.
    Level(Level),
    /// A class above HuC's. Its time is not the epoch's to divide.
    Above,
}

/// The level to run next.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Turn {
    /// Which.
    pub level: Level,
    /// When it runs out of order, for how long.
    pub piece: Option<Nanos>,
}

#[derive(Clone, Copy, Debug)]
struct Payment {
    level: Level,
    left: Nanos,
    /// Time that a yielding task gave away. It settles no debt.
    gift: bool,
}

#[derive(Clone, Copy, Debug, Default)]
struct Account {
    /// In nanoseconds; negative after a piece has overrun.
    owed: i64,
    /// How long the level has had work without running.
    unserved: Nanos,
    /// How long it has run in all.
    served: Nanos,
}

/// One CPU's epoch.
#[derive(Debug, Default)]
pub struct Epoch {
    accounts: PerLevel<Account>,
    payment: Option<Payment>,
    occupant: Occupant,
    /// The levels that have had work since `updated`.
    backlog: Levels,
    updated: Nanos,
    elapsed: Nanos,
    /// For how long a higher class has had the CPU without a break.
    displaced: Nanos,
}

impl Epoch {
    /// A shorter piece would go on its two context switches.
    const SHORTEST_PIECE: Nanos = Nanos::from_micros(50);

    /// Accounts for the time up to `now`, from which on the levels in `backlog` have work.
    #[inline]
    pub fn advance(&mut self, now: Nanos, backlog: Levels, ratio: Ratio) {
        let time = now - self.updated;
        self.updated = now;
        if self.backlog.with(Level::Other, false) == Levels::EMPTY {
            // OTHER had the CPU to itself.
            self.payment = None;
            let other = &mut self.accounts[Level::Other];
            other.owed = Self::worked_off(other.owed, time);
            other.unserved = Nanos::ZERO;
            self.displaced = Nanos::ZERO;
        } else if self.occupant == Occupant::Above {
            self.displaced += time;
        } else if time > Nanos::ZERO {
            self.displaced = Nanos::ZERO;
            self.divide(time, ratio);
        }
        self.backlog = backlog;
    }

    /// Time that a level gets in its own right settles its debt, but creates none.
    #[inline]
    fn worked_off(owed: i64, time: Nanos) -> i64 {
        owed.saturating_sub_unsigned(time.0).max(owed.min(0))
    }

    fn divide(&mut self, time: Nanos, ratio: Ratio) {
        self.elapsed += time;
        let limit = ratio.length.0 as i64;
        for level in self.backlog.iter() {
            let earned = match self.backlog.is_contended() {
                true => time.scaled(ratio.share(level, self.backlog), WHOLE),
                false => Nanos::ZERO,
            };
            let account = &mut self.accounts[level];
            if self.occupant != Occupant::Level(level) {
                account.unserved += time;
                account.owed = account.owed.saturating_add_unsigned(earned.0);
                account.owed = account.owed.min(limit.saturating_mul(2));
                continue;
            }
            account.unserved = Nanos::ZERO;
            account.served += time;
            let payment = self.payment.as_mut().filter(|paid| paid.level == level);
            account.owed = match &payment {
                Some(Payment { gift: true, .. }) => account.owed,
                Some(_) => (account.owed.saturating_sub_unsigned((time - earned).0)).max(-limit),
                None => Self::worked_off(account.owed, time - earned),
            };
            if let Some(payment) = payment {
                payment.left = payment.left - time;
            }
        }
    }

    /// Says who has the CPU from the last [`Self::advance`] on.
    #[inline]
    pub fn occupy(&mut self, occupant: Occupant) {
        self.occupant = occupant;
    }

    /// Who has the CPU.
    #[inline]
    pub fn occupant(&self) -> Occupant {
        self.occupant
    }

    /// A task has woken at `level`: what is owed to lower levels can wait until it is due again.
    #[inline]
    pub fn wake(&mut self, level: Level) {
        self.payment = self.payment.filter(|payment| payment.level <= level);
    }

    /// A task at `level` is spinning for somebody else: gives `time` to a lower level, if any has work.
    pub fn give_way(&mut self, level: Level, time: Nanos) {
        let lower = self.backlog.iter().filter(|&other| other > level);
        if let Some(level) = lower.max_by_key(|&other| self.accounts[other].unserved) {
            self.payment = Some(Payment {
                level,
                left: time,
                gift: true,
            });
        }
    }

    /// Chooses the level that should run now.
    #[inline]
    pub fn turn(&mut self, ratio: Ratio) -> Option<Turn> {
        let first = self.backlog.first()?;
        self.payment = match self.backlog.is_contended() {
            true => self.next_payment(self.backlog.with(first, false), ratio),
            false => None,
        };
        Some(Turn {
            level: self.payment.map_or(first, |payment| payment.level),
            piece: self.payment.map(|payment| payment.left),
        })
    }

    fn next_payment(&self, waiting: Levels, ratio: Ratio) -> Option<Payment> {
        let unfinished =
            |paid: &Payment| waiting.has(paid.level) && paid.left >= Self::SHORTEST_PIECE;
        self.payment.filter(unfinished).or_else(|| {
            // The lowest first: its piece is the shortest.
            waiting.iter().rev().find_map(|level| {
                let share = ratio.share(level, self.backlog);
                let owed = Nanos(self.accounts[level].owed.try_into().ok()?);
                (owed >= ratio.length.scaled(share, WHOLE)).then(|| Payment {
                    level,
                    left: owed.clamp(Self::SHORTEST_PIECE, Self::longest_piece(ratio)),
                    gift: false,
                })
            })
        })
    }

    fn longest_piece(ratio: Ratio) -> Nanos {
        ratio.length.scaled(1, 2).max(Self::SHORTEST_PIECE)
    }

    /// Whether a higher class has kept the CPU for a whole epoch. Most of its bursts are far shorter.
    pub fn is_displaced(&self, ratio: Ratio) -> bool {
        self.displaced >= ratio.length
    }

    /// A clock that runs while HuC's class has work and no higher class has the CPU.
    #[inline]
    pub fn elapsed(&self) -> Nanos {
        self.elapsed
    }

    /// For how long, by that clock, `level` has had work and no CPU.
    pub fn unserved(&self, level: Level) -> Nanos {
        self.accounts[level].unserved
    }

    /// For how long, by that clock, `level` has run.
    pub fn served(&self, level: Level) -> Nanos {
        self.accounts[level].served
    }
}
