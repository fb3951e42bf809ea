// SPDX-License-Identifier: GPL-2.0

//! The epoch that spans all classes (§5.2): which level has the CPU.
//!
//! The first level with work runs, unless it is paying. Each level has a *lead*: the time that it has
//! run while later ones waited. The lead shrinks whenever a later level runs, at the rate that gives
//! those their share. A level whose lead has reached an epoch pays, by standing aside for a short
//! piece. The last level that has work answers to OTHER for the earlier levels' time too.
//!
//! So no level can shut out another, and what the later ones owe each other never interrupts a burst.
//!
//! A level that is held to its stock share has a second lead, of its own time alone, which shrinks
//! while its rivals run.

use super::shares::{Demand, WHOLE};
use crate::policy::{
    class::grade::Stock,
    event::{Event, Events},
    level::{Level, Levels, PerLevel},
    tuning::{
        KTHREAD_START, LONGEST_KTHREAD_WAIT, OVERRUN, PATIENCE, PIECE_PARTS, PLAYED_PAYMENTS,
        SHORTEST_PIECE,
    },
    units::Nanos,
};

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
    /// When it runs out of order or in debt, for how long.
    pub piece: Option<Nanos>,
}

/// What some levels owe those after them.
#[derive(Clone, Copy, Debug, Default)]
struct Debt {
    /// In nanoseconds of their own time; negative after a piece has paid too much.
    lead: i64,
    /// What is left of the piece that is being paid.
    piece: Nanos,
}

impl Debt {
    #[inline]
    fn is_owing(self) -> bool {
        self.lead > 0 || self.piece != Nanos::ZERO
    }

    /// The debtors have run for `time`, with the others `waiting` or not.
    #[inline]
    fn grow(&mut self, time: Nanos, waiting: bool, epoch: Nanos) {
        let most = match waiting {
            true => (epoch + epoch + OVERRUN).signed(),
            false => self.lead.max(0),
        };
        self.lead = self.lead.saturating_add(time.signed()).min(most);
    }

    /// The others, who are `owed` that share, have had `time`. Only a payment can overpay.
    #[inline]
    fn shrink(&mut self, time: Nanos, owed: u32, epoch: Nanos) {
        if owed == 0 {
            *self = Self::default();
            return;
        }
        let least = match self.piece {
            Nanos::ZERO => self.lead.min(0),
            _ => -epoch.signed(),
        };
        let paid = time.scaled(WHOLE - owed.min(WHOLE), owed);
        self.lead = self.lead.saturating_sub(paid.signed()).max(least);
        self.piece = self.piece - time;
    }

    /// The piece to pay now, if the lead has reached `limit` or a piece is unfinished.
    #[inline]
    fn due(
        &mut self,
        limit: Nanos,
        epoch: Nanos,
        owed: impl FnOnce() -> u32,
        events: &impl Events,
    ) -> Option<Nanos> {
        if self.piece < SHORTEST_PIECE {
            self.piece = Nanos::ZERO;
            if events.count_if(self.lead >= limit.signed(), Event::PiecePaid) {
                let (owed, lead) = (owed(), Nanos(self.lead as u64));
                let all = lead.scaled(owed, WHOLE.saturating_sub(owed).max(1));
                self.piece = all.min(epoch.scaled(1, PIECE_PARTS)).max(SHORTEST_PIECE);
            }
        }
        (self.piece != Nanos::ZERO).then_some(self.piece)
    }
}

/// Time that a spinning task lets a later level have. It counts as the time of the task's own level,
/// so it is taken from nobody else.
#[derive(Clone, Copy, Debug)]
struct Donation {
    from: Level,
    to: Level,
    left: Nanos,
    /// The last turn was for it.
    is_running: bool,
}

/// One CPU's epoch.
#[derive(Debug, Default)]
pub struct Epoch {
    debts: PerLevel<Debt>,
    /// What each of [`Level::HELD_TO_STOCK`] has had beyond that share.
    excess: PerLevel<Debt>,
    /// The levels that may have something left to pay, on either.
    owing: Levels,
    /// Those that have paid too much.
    overpaid: Levels,
    donation: Option<Donation>,
    /// For how much longer kernel threads may put off paying, because one has just woken.
    kthread_start: Nanos,
    occupant: Occupant,
    /// The occupant is doing the work of a task on probation.
    proxy: bool,
    /// As it has been since `updated`.
    demand: Demand,
    updated: Nanos,
    elapsed: Nanos,
    /// By `elapsed`, since when each level has had work without running.
    waiting_since: PerLevel<Nanos>,
    served: PerLevel<Nanos>,
    /// For how long a higher class has had the CPU without a break.
    displaced: Nanos,
}

impl Epoch {
    /// Accounts for the time up to `now`, from which on there is `demand`.
    #[inline(always)]
    pub fn advance(&mut self, now: Nanos, demand: Demand) {
        self.account(now, demand.backlog);
        // The kernel threads' piece is sized by the weight of the ordinary work that waits. When a
        // heavy task sleeps the piece is dropped, or a niced job would get all of it.
        let owed = |it: &Demand| it.owed_after(Level::Kthread);
        let before = (self.debts[Level::Kthread].piece != Nanos::ZERO).then(|| owed(&self.demand));
        self.demand = demand;
        if before.is_some_and(|before| owed(&self.demand) < before) {
            self.debts[Level::Kthread].piece = Nanos::ZERO;
        }
    }

    /// Accounts for the time up to `now`, from which on the levels in `backlog` have work.
    fn account(&mut self, now: Nanos, backlog: Levels) {
        let time = now - self.updated;
        self.updated = now;
        let before = self.demand.backlog;
        match self.occupant {
            // OTHER had the CPU to itself.
            _ if before.with(Level::Other, false) == Levels::EMPTY => {
                (self.donation, self.displaced) = (None, Nanos::ZERO);
                self.waiting_since[Level::Other] = self.elapsed;
                if self.owing != Levels::EMPTY {
                    self.divide(time, Level::Other);
                }
            }
            _ if time == Nanos::ZERO => {}
            Occupant::Above => self.displaced += time,
            Occupant::Idle => self.elapsed += time,
            Occupant::Level(level) => {
                // Each tick comes here, so in a long gap the CPU was not running at all.
                self.elapsed += time.min(PATIENCE);
                self.displaced = Nanos::ZERO;
                self.served[level] += time;
                self.waiting_since[level] = self.elapsed;
                if level == Level::Kthread {
                    self.kthread_start = self.kthread_start - time;
                }
                let billed = self.bill(level, time);
                if before.is_contended() || self.eases_a_debt(billed) {
                    self.divide(time, billed);
                }
            }
        }
        for level in backlog.without(before).iter() {
            self.waiting_since[level] = self.elapsed;
        }
        // A piece is cut for the levels that wait. Those that remain would be overpaid by it.
        let gone = before.without(backlog);
        if gone != Levels::EMPTY {
            for level in (self.owing.iter()).filter(|&it| gone.after(it) != Levels::EMPTY) {
                self.debts[level].piece = Nanos::ZERO;
                self.excess[level].piece = Nanos::ZERO;
            }
        }
    }

    /// The level whose time it is that `level` has run for.
    #[inline]
    fn bill(&mut self, level: Level, time: Nanos) -> Level {
        match &mut self.donation {
            Some(donation) if donation.is_running && donation.to == level => {
                donation.left = donation.left - time;
                donation.from
            }
            _ if self.proxy => Level::Probation,
            _ => level,
        }
    }

    /// Whether time that is `billed` to that level brings any debt nearer to zero. While nobody
    /// waits, nothing else can happen to one.
    #[inline]
    fn eases_a_debt(&self, billed: Level) -> bool {
        let used_up = self.overpaid.without(self.overpaid.before(billed));
        self.owing.with(billed, false).union(used_up) != Levels::EMPTY
    }

    fn divide(&mut self, time: Nanos, billed: Level) {
        let (demand, epoch) = (&self.demand, self.demand.epoch());
        // No other level's debts can change.
        let last = demand.backlog.with(Level::Other, false).last_onwards();
        let concerned = self.owing.union(last.after(billed)).with(billed, true);
        for level in concerned.with(Level::Other, false).iter() {
            let others_wait = demand.backlog.after(level) != Levels::EMPTY;
            // What `played` passes on may be less than OTHER is owed for the earlier levels' bursts.
            let is_starving = || {
                demand.backlog.before(level).has(Level::Played) && self.unserved(level) >= PATIENCE
            };
            let answers = billed < level && demand.is_last(level) && !is_starving();
            let (debt, excess) = (&mut self.debts[level], &mut self.excess[level]);
            if billed == level || answers {
                debt.grow(time, others_wait, epoch);
            } else if billed > level && debt.is_owing() {
                debt.shrink(time, demand.passed_on(level), epoch);
            }
            if billed == level && Level::HELD_TO_STOCK.contains(&level) {
                excess.grow(time, others_wait, epoch);
            } else if excess.is_owing() {
                excess.shrink(time, demand.owed_to_rivals(level), epoch);
            }
            self.owing = (self.owing).with(level, debt.is_owing() || excess.is_owing());
            self.overpaid = (self.overpaid).with(level, debt.lead < 0 || excess.lead < 0);
        }
    }

    /// Says who has the CPU from the last [`Self::advance`] on.
    #[inline]
    pub fn occupy(&mut self, occupant: Occupant) {
        (self.occupant, self.proxy) = (occupant, false);
    }

    /// The occupant is working for a task on probation. Its time counts as that level's, unless the
    /// level is in arrears: it could not pay for a task that it does not hold back. Nor may the
    /// level's own tasks be shut out by a server that works for those of other CPUs.
    #[inline]
    pub fn occupy_as_proxy(&mut self) {
        let epoch = self.demand.epoch();
        self.proxy = self.debts[Level::Probation].lead < epoch.signed()
            && self.unserved(Level::Probation) < epoch + epoch;
    }

    /// A task has woken at `level`: what that level owes can wait until it is due again.
    #[inline]
    pub fn wake(&mut self, level: Level) {
        self.debts[level].piece = Nanos::ZERO;
        self.donation = self.donation.filter(|donation| donation.from < level);
        // The worker that starts a frame shares its level with those that encrypt, and their debt.
        // Its time is owed like theirs, and a stream of wake-ups uses the credit up.
        if level == Level::Kthread {
            let epoch = self.demand.epoch();
            let has_credit = self.debts[level].lead < (epoch + epoch).signed();
            self.kthread_start = KTHREAD_START.scaled(has_credit.into(), 1);
        }
    }

    /// A task at `level` is spinning for somebody else: gives `time` to the later level that has
    /// waited longest. Returns false if none has work.
    pub fn donate(&mut self, level: Level, time: Nanos) -> bool {
        let later = self.demand.backlog.after(level).iter();
        let to = later.min_by_key(|&other| self.waiting_since[other]);
        self.donation = to.map(|to| Donation {
            from: level,
            to,
            left: time,
            is_running: false,
        });
        to.is_some()
    }

    /// The piece that `level`, which has work and has later levels waiting, is to pay now.
    #[inline]
    fn due(&mut self, level: Level, events: &impl Events) -> Option<Nanos> {
        let epoch = self.demand.epoch();
        let limit = match level {
            Level::Played => epoch.scaled(1, PLAYED_PAYMENTS),
            _ => epoch,
        };
        if level == Level::Kthread && self.unserved(level) >= LONGEST_KTHREAD_WAIT {
            events.count(Event::DebtForgiven);
            let debt = &mut self.debts[level];
            (debt.lead, debt.piece) = (debt.lead.min((epoch - Nanos(1)).signed()), Nanos::ZERO);
        }
        let demand = &self.demand;
        let piece = self.debts[level].due(limit, epoch, || demand.passed_on(level), events);
        piece.or_else(|| {
            self.excess[level].due(limit, epoch, || demand.owed_to_rivals(level), events)
        })
    }

    /// Chooses the level that should run now.
    #[inline]
    pub fn turn(&mut self, events: &impl Events) -> Option<Turn> {
        let backlog = self.demand.backlog;
        let mut turn = Turn {
            level: backlog.first()?,
            piece: None,
        };
        let shortest = |turn: Turn, piece: Nanos| Some(turn.piece.map_or(piece, |p| p.min(piece)));
        while let Some(level) = backlog.after(turn.level).first() {
            let Some(piece) = self.due(turn.level, events) else {
                break;
            };
            if turn.level == Level::Kthread && self.kthread_start >= SHORTEST_PIECE {
                events.count(Event::KthreadStarted);
                turn.piece = Some(self.kthread_start);
                break;
            }
            let piece = shortest(turn, piece);
            turn = Turn { level, piece };
        }
        self.donation = self.donation.filter(|donation| {
            donation.left >= SHORTEST_PIECE
                && backlog.has(donation.from)
                && backlog.has(donation.to)
        });
        if let Some(donation) = &mut self.donation {
            donation.is_running = donation.from == turn.level;
            if donation.is_running {
                (turn.level, turn.piece) = (donation.to, shortest(turn, donation.left));
            }
        }
        Some(turn)
    }

    /// Whether a higher class has kept the CPU for a whole epoch. Most of its bursts are far shorter.
    pub fn is_displaced(&self) -> bool {
        self.displaced >= self.demand.settings.epoch
    }

    /// What there is to run, as of the last [`Self::advance`].
    pub fn demand(&self) -> &Demand {
        &self.demand
    }

    /// A clock that runs while HuC's class has work and no higher class has the CPU. It skips most of
    /// any time that firmware or a hypervisor takes.
    #[inline]
    pub fn elapsed(&self) -> Nanos {
        self.elapsed
    }

    /// For how long, by that clock, `level` has had work and no CPU.
    pub fn unserved(&self, level: Level) -> Nanos {
        match self.demand.backlog.has(level) {
            true => self.elapsed - self.waiting_since[level],
            false => Nanos::ZERO,
        }
    }

    /// For how long, by that clock, `level` has run.
    pub fn served(&self, level: Level) -> Nanos {
        self.served[level]
    }

    /// Whether no level owes anything. The excess of a low weight takes as much longer to pay, and
    /// does not count.
    pub fn is_settled(&self) -> bool {
        let mut levels = Level::QUEUES.into_iter();
        let is_low = |level| self.demand.stakes[level].stock.weight < Stock::EQUAL;
        levels.all(|it| self.debts[it].lead <= 0 && (self.excess[it].lead <= 0 || is_low(it)))
    }
}
