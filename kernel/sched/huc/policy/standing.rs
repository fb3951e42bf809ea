// SPDX-License-Identifier: GPL-2.0

//! One process's claim on the CPU, and how a claim passes from one process to another (§4.3).
//!
//! A process that a reporter rates holds its ratings outright. Any other holds them on a [`Loan`].
//! Ratings fade by the clock, so one that nothing renews ends without anybody visiting it.

use super::{
    level::Level,
    loan::{Account, Loan, Purpose, World},
    quantum::Weight,
    rating::{Rating, Ratings},
    units::{Nanos, NodeId},
    wakeup::Via,
};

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
    /// It holds a lock that a rated process waits for.
    LockHolder,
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
        }
    }
}

/// Where a promoted task runs.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Grade {
    /// Its run queue.
    pub level: Level,
    /// Its quantum.
    pub weight: Weight,
    /// The account that pays, if it runs on a loan.
    pub account: Option<Account>,
}

/// Ratings on loan, on their way to another process.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Grant {
    /// The ratings.
    pub ratings: Ratings,
    /// Their limit.
    pub loan: Loan,
    /// Why they are lent.
    pub reason: Reason,
}

/// What a waker has for the process that it wakes.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Offer {
    /// Business that is not the user's.
    Stranger,
    /// Nothing either way.
    Nothing,
    /// A borrower's answer to its lender.
    Answer,
    /// A borrower's message that no request of the user's accounts for.
    Stray,
    /// A borrower's message, sent while it was serving such a request.
    Errand(Grant),
    /// Work that is the user's for certain.
    Certain(Grant),
}

#[derive(Clone, Copy, Debug, Default)]
enum Basis {
    #[default]
    None,
    /// A reporter's own ratings. It has no account, so it cannot lend.
    Reporter,
    Reported {
        account: Account,
        /// The loan that its latest children share, and when it last forked one.
        brood: Option<(Loan, Nanos)>,
    },
    Borrowed {
        loan: Loan,
        /// Its lender was the last to call on it, and has had no answer yet.
        on_errand: bool,
    },
}

/// Evidence that a process is merely another client of the borrower that wakes it.
///
/// A server may answer a stranger between taking the user's request and answering that. Such a
/// wake-up looks like an errand, but it is a rare one among many strays.
#[derive(Clone, Copy, Debug, Default)]
struct Doubt {
    strays: u8,
    expires: Nanos,
}

impl Doubt {
    const MOST: u8 = 24;
    const ERRAND: u8 = 2;
    const MEMORY: Nanos = Nanos::from_millis(3000);

    fn strays(self, now: Nanos) -> u8 {
        if now < self.expires {
            self.strays
        } else {
            0
        }
    }

    fn stray(&mut self, now: Nanos) {
        self.strays = (self.strays(now) + 1).min(Self::MOST);
        self.expires = now + Self::MEMORY;
    }

    /// Counts an errand, and says whether to believe it.
    fn errand(&mut self, now: Nanos) -> bool {
        self.strays = self.strays(now).saturating_sub(Self::ERRAND);
        self.strays == 0
    }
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
    doubt: Doubt,
    /// How many times it has `/dev/huc` open.
    reporting: u8,
    /// A reporter has called it a server.
    server: bool,
}

impl Standing {
    /// A pass renews ratings each second. Waiting this long for it tolerates a late one.
    const GRACE: Nanos = Nanos::from_millis(1500);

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
        matches!(self.basis, Basis::Reporter | Basis::Reported { .. })
    }

    /// Whether the process serves all comers, so that its wake-ups mean nothing.
    #[inline]
    pub fn is_barrier(&self) -> bool {
        self.reporting > 0 || self.server
    }

    /// Lets ratings fade and loans run out. Comes before any other use.
    #[inline]
    pub fn settle(&mut self, world: &impl World) {
        if !self.is_rated() {
            return;
        }
        if world.now() >= self.fades {
            let seconds = (world.now() - self.fades).seconds().saturating_add(1);
            self.ratings = self.ratings.faded(seconds);
            self.fades += Nanos::SECOND.scaled(seconds, 1);
        }
        if self.ratings == Ratings::ZERO {
            self.end(Reason::Unrated);
        } else if self
            .loan()
            .is_some_and(|loan| loan.left(world) == Nanos::ZERO)
        {
            self.end(Reason::Spent);
        }
    }

    /// Gives up the claim.
    pub fn end(&mut self, reason: Reason) {
        *self = Self {
            reason,
            doubt: self.doubt,
            reporting: self.reporting,
            ..Self::default()
        };
    }

    /// Where the process's threads run, if they are promoted.
    #[inline]
    pub fn grade(&self, world: &impl World) -> Option<Grade> {
        let (level, rating, top) = match self.ratings {
            Ratings::ZERO => return None,
            Ratings {
                input: Rating::ZERO,
                output,
            } => (Level::Output, output, world.top().output),
            Ratings { input, .. } => (Level::Input, input, world.top().input),
        };
        let loan = self.loan();
        let job = loan.is_some_and(|loan| self.reason == Reason::Forked || loan.is_job(world));
        Some(Grade {
            level: if job { Level::Probation } else { level },
            weight: match self.is_barrier() {
                true => Weight::SERVER,
                false => Weight::of(rating, top),
            },
            account: loan.map(|loan| loan.account()),
        })
    }

    /// The process has opened `/dev/huc`, or has let go of it.
    pub fn set_reporting(&mut self, open: bool) {
        self.reporting = match open {
            true => self.reporting.saturating_add(1),
            false => self.reporting.saturating_sub(1),
        };
        if self.reporting == 0 && matches!(self.basis, Basis::Reporter) {
            self.end(Reason::Unrated);
        }
    }

    /// The reporter `by` rates the process, whose borrowers are to draw on `account`.
    pub fn reported(&mut self, by: NodeId, account: Account, server: bool) {
        let brood = match self.basis {
            Basis::Reported { brood, .. } => brood,
            _ => None,
        };
        self.basis = Basis::Reported { account, brood };
        (self.reason, self.source, self.server) = (Reason::Reported, by, server);
    }

    /// The user has given the process more input, which pays for a new brood.
    pub fn new_input(&mut self) {
        if let Basis::Reported { brood, .. } = &mut self.basis {
            *brood = None;
        }
    }

    /// The process, a reporter, has work to do for `client`. Returns false if it is no reporter.
    pub fn serves(&mut self, client: NodeId) -> bool {
        if self.reporting > 0 && !self.is_reported() {
            (self.basis, self.reason, self.source) = (Basis::Reporter, Reason::Reporter, client);
        }
        self.reporting > 0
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
            self.fades = now + Self::GRACE;
        }
        self.ratings = self.ratings.best(ratings);
    }

    /// One second's step for a process that has a claim: P = (P + P_t) / 2.
    pub fn smooth(&mut self, temporal: Ratings, now: Nanos) {
        if self.is_rated() {
            self.ratings = self.ratings.zip(temporal, Rating::smoothed);
            self.fades = now + Self::GRACE;
        }
    }

    /// Takes a loan from `lender`, or keeps the one that it has if more is left of that.
    #[inline]
    pub fn borrow(&mut self, lender: NodeId, grant: Grant, world: &impl World) {
        if self.is_outright() {
            return;
        }
        let held = self
            .loan()
            .filter(|held| held.left(world) > grant.loan.left(world));
        // Handing a job's loan around does not make its work any less of a job.
        if held.is_none() && self.loan() != Some(grant.loan) {
            (self.reason, self.source) = (grant.reason, lender);
        }
        let on_errand = match grant.reason {
            // These come from the graph, and not with a request.
            Reason::Propagated | Reason::Supplier => matches!(
                self.basis,
                Basis::Borrowed {
                    on_errand: true,
                    ..
                }
            ),
            _ => held.is_none() || self.source == lender,
        };
        self.basis = Basis::Borrowed {
            loan: held.unwrap_or(grant.loan),
            on_errand,
        };
        self.raise(grant.ratings, world.now());
    }

    /// A process that no reporter rates any more supplies `consumer`. If it still held its ratings
    /// outright, they are now on loan.
    pub fn supply(&mut self, consumer: NodeId, grant: Grant, world: &impl World) {
        if self.is_outright() {
            self.end(Reason::Unrated);
        }
        self.borrow(consumer, grant, world);
    }

    /// What this process has for `woken`, which it wakes.
    #[inline]
    pub fn offer(&mut self, woken: NodeId, via: Via, world: &impl World) -> Offer {
        let ratings = self.ratings;
        let reason = match via {
            Via::Lock => Reason::LockHolder,
            _ => Reason::Woken,
        };
        let grant = |loan| Grant {
            ratings,
            loan,
            reason,
        };
        // A terminal shows whatever is printed on it, a build as readily as an editor.
        if via == Via::Print || self.is_barrier() {
            return Offer::Nothing;
        }
        match &mut self.basis {
            Basis::None => Offer::Stranger,
            Basis::Reporter => Offer::Nothing,
            Basis::Reported { account, .. } => {
                let purpose = match via {
                    Via::Lock => Purpose::Lock,
                    _ if ratings.input > Rating::ZERO => Purpose::Input,
                    _ => Purpose::Request,
                };
                Offer::Certain(grant(Loan::new(*account, purpose, world)))
            }
            Basis::Borrowed { loan, on_errand } if woken == self.source => {
                *on_errand = false;
                if loan.purpose() == Purpose::Lock && via != Via::Lock {
                    self.end(Reason::Unrated);
                }
                Offer::Answer
            }
            Basis::Borrowed { loan, .. } if via != Via::Message => Offer::Certain(grant(*loan)),
            Basis::Borrowed {
                loan,
                on_errand: true,
            } => Offer::Errand(grant(*loan)),
            Basis::Borrowed { .. } => Offer::Stray,
        }
    }

    /// While it had no rating, an unrated process last woke it `at` that time. That server may
    /// have become a borrower since.
    pub fn was_busy_for_strangers(&mut self, at: Nanos) {
        self.doubt.strays = self.doubt.strays(at).max(Doubt::MOST / 3);
        self.doubt.expires = self.doubt.expires.max(at + Nanos::SECOND);
    }

    /// Takes what `waker` offers, and says whether that was a loan.
    #[inline]
    pub fn receive(&mut self, waker: NodeId, offer: Offer, world: &impl World) -> bool {
        let grant = match offer {
            Offer::Certain(grant) => Some(grant),
            Offer::Errand(grant) => self.doubt.errand(world.now()).then_some(grant),
            Offer::Stray => {
                self.doubt.stray(world.now());
                None
            }
            Offer::Stranger | Offer::Answer | Offer::Nothing => None,
        };
        match (grant, &mut self.basis) {
            (Some(grant), _) => self.borrow(waker, grant, world),
            // A program that is starting has one errand after another, and serves nobody.
            (None, _) if self.reason == Reason::Forked || offer == Offer::Nothing => {}
            (None, Basis::Borrowed { on_errand, .. }) => *on_errand = false,
            (None, _) => {}
        }
        grant.is_some()
    }

    /// What a child of this process inherits.
    pub fn bequeath(&mut self, world: &impl World) -> Option<Grant> {
        let now = world.now();
        let loan = match &mut self.basis {
            Basis::Reported { account, brood } => {
                // An unbroken run of forks is one job, however long it goes on.
                let running = brood.filter(|&(_, forked)| now - forked < world.allowance());
                let fresh = || Loan::new(*account, Purpose::Input, world);
                let loan = running.map_or_else(fresh, |(loan, _)| loan);
                *brood = Some((loan, now));
                loan
            }
            Basis::Borrowed { loan, .. } if loan.purpose() == Purpose::Input => *loan,
            _ => return None,
        };
        Some(Grant {
            ratings: self.ratings,
            loan,
            reason: Reason::Forked,
        })
    }
}
