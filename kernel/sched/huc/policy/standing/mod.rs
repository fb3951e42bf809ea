// SPDX-License-Identifier: GPL-2.0

//! One process's claim on the CPU (§4.3).
//!
//! A process that a reporter rates holds its ratings outright. Any other holds them on a [`Loan`].
//! Ratings fade by the clock, so one that nothing renews ends without anybody visiting it.

mod bystander;
pub mod lending;
pub mod loan;

use super::{
    event::Event,
    rating::{Rating, Ratings},
    tuning::RENEWAL,
    units::{Nanos, NodeId},
};
use bystander::Bystander;
use loan::{Account, Context, Loan};

/// How a process came by its ratings, or why it has none.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub enum Reason {
    /// Nothing connects it with the user.
    #[default]
    Unrated,
    /// Its loan has run out.
    Spent,
    /// A reporter rates it.
    Reported,
    /// It is a reporter, with input to deliver or rated clients to serve.
    Reporter,
    /// A rated process woke it.
    Woken,
    /// A rated process forked it.
    Forked,
    /// A first input reached it through the graph.
    Propagated,
    /// It steadily feeds a process that draws.
    Supplier,
    /// It has none, but a thread of it stands in for one that is stuck.
    LockHolder,
    /// It takes a device's events, and passes them on as those of another.
    Remapper,
}

impl Reason {
    /// The name in `/proc`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Unrated => "unrated",
            Self::Spent => "spent",
            Self::Reported => "reported",
            Self::Reporter => "reporter",
            Self::Woken => "woken",
            Self::Forked => "forked",
            Self::Propagated => "propagated",
            Self::Supplier => "supplier",
            Self::LockHolder => "lock-holder",
            Self::Remapper => "remapper",
        }
    }
}

/// What a rated process is entitled to. Each of its threads is graded from this.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Entitlement {
    /// Its ratings, which are not both zero.
    pub ratings: Ratings,
    /// Its application.
    pub account: Account,
    /// The ratings are on loan.
    pub borrowed: bool,
    /// The loan is inherited, or has gone on more than a response.
    pub job: bool,
    /// It serves all comers.
    pub server: bool,
}

impl Entitlement {
    /// Ratings are cut to this, which is 2,000 reports at the top rating.
    const MOST: u32 = (1 << 21) - 1;

    /// Makes a word, which is not zero, of one that is not borrowed.
    #[inline]
    pub fn pack(self) -> u64 {
        let bits = |rating: Rating| u64::from(rating.0.min(Self::MOST));
        u64::from(self.account.0)
            | (u64::from(self.server) << 16)
            | (bits(self.ratings.input) << 22)
            | (bits(self.ratings.output) << 43)
    }

    /// Undoes [`Self::pack`]. Zero gives `None`.
    #[inline]
    pub fn unpack(word: u64) -> Option<Self> {
        (word != 0).then_some(Self {
            ratings: Ratings::new((word >> 22) as u32 & Self::MOST, (word >> 43) as u32),
            account: Account(word as u16),
            borrowed: false,
            job: false,
            server: (word >> 16) & 1 != 0,
        })
    }
}

#[derive(Clone, Copy, Debug, Default)]
enum Basis {
    #[default]
    None,
    /// A reporter's own ratings. It lends nothing to those that it wakes.
    Reporter {
        account: Account,
        /// Until then, a child is taken for a program that the user has asked it for.
        launches_until: Nanos,
    },
    Reported {
        account: Account,
        /// The loan that its latest children share, and when it last forked one.
        children: Option<(Loan, Nanos)>,
    },
    Borrowed {
        loan: Loan,
        /// Its lender was the last to call on it, and has had no answer yet.
        serving: bool,
    },
}

/// One process's ratings, and its right to them.
#[derive(Clone, Copy, Debug, Default)]
pub struct Standing {
    /// Not zero, unless `basis` is `None`.
    ratings: Ratings,
    /// When `ratings` next halve.
    fades: Nanos,
    basis: Basis,
    reason: Reason,
    source: NodeId,
    bystander: Bystander,
    /// How many times it has `/dev/huc` open.
    reporting: u8,
    /// The application that it is as a reporter.
    own_account: Account,
    /// A reporter has called it a server.
    server: bool,
}

impl Standing {
    /// P_in and P_out, as of the last [`Self::settle`].
    #[inline]
    pub fn ratings(&self) -> Ratings {
        self.ratings
    }

    /// How the process came by them.
    pub fn reason(&self) -> Reason {
        self.reason
    }

    /// The process that they came from.
    pub fn source(&self) -> NodeId {
        self.source
    }

    /// The loan that limits them.
    #[inline]
    pub fn loan(&self) -> Option<Loan> {
        match self.basis {
            Basis::Borrowed { loan, .. } => Some(loan),
            _ => None,
        }
    }

    /// Whether a reporter rates the process, or did until its ratings began to fade.
    pub fn is_reported(&self) -> bool {
        matches!(self.basis, Basis::Reported { .. })
    }

    /// Whether the process has any claim.
    #[inline]
    pub fn is_rated(&self) -> bool {
        !matches!(self.basis, Basis::None)
    }

    /// Whether the claim rests on reports, past or present.
    #[inline]
    pub fn is_outright(&self) -> bool {
        matches!(self.basis, Basis::Reporter { .. } | Basis::Reported { .. })
    }

    /// Whether the process serves all comers, so that its wake-ups mean nothing.
    #[inline]
    pub fn is_barrier(&self) -> bool {
        self.reporting > 0 || self.server
    }

    /// Lets ratings fade and loans run out. Comes before any other use.
    #[inline]
    pub fn settle(&mut self, context: &impl Context) {
        if !self.is_rated() {
            return;
        }
        if context.now() >= self.fades {
            let seconds = (context.now() - self.fades).seconds().saturating_add(1);
            self.ratings = self.ratings.faded(seconds);
            self.fades += Nanos::SECOND.scaled(seconds, 1);
        }
        if self.ratings == Ratings::ZERO {
            self.end(Reason::Unrated);
        } else if self
            .loan()
            .is_some_and(|loan| loan.left(context) == Nanos::ZERO)
        {
            context.count(Event::LoanSpent);
            self.end(Reason::Spent);
        }
    }

    /// Gives up the claim.
    pub fn end(&mut self, reason: Reason) {
        *self = Self {
            reason,
            bystander: self.bystander,
            reporting: self.reporting,
            own_account: self.own_account,
            ..Self::default()
        };
    }

    /// What the process is entitled to, if it is rated.
    #[inline]
    pub fn entitlement(&self, context: &impl Context) -> Option<Entitlement> {
        let (account, loan) = match self.basis {
            Basis::None => return None,
            Basis::Reporter { account, .. } | Basis::Reported { account, .. } => (account, None),
            Basis::Borrowed { loan, .. } => (loan.account(), Some(loan)),
        };
        (self.ratings != Ratings::ZERO).then(|| Entitlement {
            ratings: self.ratings,
            account,
            borrowed: loan.is_some(),
            job: loan.is_some_and(|loan| self.reason == Reason::Forked || loan.is_job(context)),
            server: self.is_barrier(),
        })
    }

    /// An entitlement that is held outright, and until when time alone does not change it.
    #[inline]
    pub fn outright(&self, context: &impl Context) -> Option<(Entitlement, Nanos)> {
        let entitlement = self.is_outright().then(|| self.entitlement(context))??;
        Some((entitlement, self.fades))
    }

    /// The process has opened `/dev/huc`, which makes it the application `account`.
    pub fn start_reporting(&mut self, account: Account) {
        self.reporting = self.reporting.saturating_add(1);
        self.own_account = account;
    }

    /// The process has let go of `/dev/huc`.
    pub fn stop_reporting(&mut self) {
        self.reporting = self.reporting.saturating_sub(1);
        if self.reporting == 0 && matches!(self.basis, Basis::Reporter { .. }) {
            self.end(Reason::Unrated);
        }
    }

    /// The reporter `by` rates the process, whose borrowers are to draw on `account`.
    pub fn reported(&mut self, by: NodeId, account: Account, server: bool) {
        let children = match self.basis {
            Basis::Reported { children, .. } => children,
            _ => None,
        };
        self.basis = Basis::Reported { account, children };
        (self.reason, self.source, self.server) = (Reason::Reported, by, server);
    }

    /// The user has given the process more input, which pays for a new run of forks.
    pub fn new_input(&mut self) {
        if let Basis::Reported { children, .. } = &mut self.basis {
            *children = None;
        }
    }

    /// The process, a reporter, has work to do for `client`. Returns false if it is no reporter.
    pub fn serves(&mut self, client: NodeId) -> bool {
        if self.reporting > 0 && !self.is_reported() {
            let launches_until = match self.basis {
                Basis::Reporter { launches_until, .. } => launches_until,
                _ => Nanos::ZERO,
            };
            self.basis = Basis::Reporter {
                account: self.own_account,
                launches_until,
            };
            (self.reason, self.source) = (Reason::Reporter, client);
        }
        self.reporting > 0
    }

    /// An input device has woken the process. If it is a reporter, that may be a hot key.
    pub fn device_input(&mut self, now: Nanos) {
        if let Basis::Reporter { launches_until, .. } = &mut self.basis {
            *launches_until = now + Nanos::SECOND;
        }
    }

    /// The process is about to wait for a read. That uses no loan up: a program's start is mostly such waits.
    pub fn waits_for_disk(&mut self, context: &impl Context) {
        if let (Basis::Borrowed { loan, .. }, Reason::Forked) = (&mut self.basis, self.reason) {
            if loan.prolong(context) {
                self.fades = context.now() + RENEWAL;
            }
        }
    }

    /// Raises the ratings of a process that has a claim, at once.
    #[inline]
    pub fn raise(&mut self, ratings: Ratings, now: Nanos) {
        if !self.is_rated() {
            return;
        }
        let outdone = self.ratings.best(ratings) == ratings;
        // A lower rating must not keep a higher one from fading.
        if outdone {
            self.fades = now + RENEWAL;
        }
        self.ratings = self.ratings.best(ratings);
    }

    /// One second's step for a process that has a claim: P = (P + P_t) / 2.
    pub fn smooth(&mut self, temporal: Ratings, now: Nanos) {
        if self.is_rated() {
            self.ratings = self.ratings.zip(temporal, Rating::smoothed);
            self.fades = now + RENEWAL;
        }
    }
}
