// SPDX-License-Identifier: GPL-2.0

//! How a claim passes from one process to another: by a wake-up, through the graph, or by a fork.

use super::{
    loan::{Context, Loan, Purpose},
    Basis, Reason, Standing,
};
use crate::policy::{
    event::Event,
    graph::wakeup::Via,
    rating::{Rating, Ratings},
    units::{Nanos, NodeId},
};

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
    /// The waker is unrated, so its business is not the user's.
    Unrated,
    /// Nothing either way.
    Nothing,
    /// A borrower's answer to its lender.
    Answer,
    /// A borrower's message that no request of the user's accounts for.
    Unrelated,
    /// A borrower's message, sent while it was serving such a request.
    Relayed(Grant),
    /// Work that is the user's for certain.
    Certain(Grant),
}

impl Standing {
    /// Takes a loan from `lender`, or keeps the one that it has if more is left of that.
    #[inline]
    pub fn borrow(&mut self, lender: NodeId, grant: Grant, context: &impl Context) {
        if self.is_outright() {
            return;
        }
        let held = self
            .loan()
            .filter(|held| held.left(context) > grant.loan.left(context));
        // Handing a job's loan around does not make its work any less of a job.
        if held.is_none() && self.loan() != Some(grant.loan) {
            (self.reason, self.source) = (grant.reason, lender);
        }
        let serving = match grant.reason {
            // These come from the graph, and not with a request.
            Reason::Propagated | Reason::Supplier => {
                matches!(self.basis, Basis::Borrowed { serving: true, .. })
            }
            _ => held.is_none() || self.source == lender,
        };
        self.basis = Basis::Borrowed {
            loan: held.unwrap_or(grant.loan),
            serving,
        };
        self.raise(grant.ratings, context.now());
    }

    /// A process that no reporter rates any more supplies `consumer`. If it still held its ratings
    /// outright, they are now on loan.
    pub fn supply(&mut self, consumer: NodeId, grant: Grant, context: &impl Context) {
        if self.is_outright() {
            self.end(Reason::Unrated);
        }
        self.borrow(consumer, grant, context);
    }

    /// What this process has for `woken`, which it wakes.
    #[inline]
    pub fn offer(&mut self, woken: NodeId, via: Via, context: &impl Context) -> Offer {
        let ratings = self.ratings;
        let grant = |loan| Grant {
            ratings,
            loan,
            reason: Reason::Woken,
        };
        // A terminal shows whatever is printed on it, a build as readily as an editor.
        if via == Via::Print || self.is_barrier() {
            return Offer::Nothing;
        }
        match &mut self.basis {
            Basis::None => Offer::Unrated,
            Basis::Reporter { .. } => Offer::Nothing,
            Basis::Reported { account, .. } => {
                let purpose = match ratings.input {
                    Rating::ZERO => Purpose::Request,
                    _ => Purpose::Input,
                };
                Offer::Certain(grant(Loan::new(*account, purpose, context)))
            }
            Basis::Borrowed { serving, .. } if woken == self.source => {
                *serving = false;
                Offer::Answer
            }
            Basis::Borrowed { loan, .. } if via != Via::Message => Offer::Certain(grant(*loan)),
            Basis::Borrowed {
                loan,
                serving: true,
            } => Offer::Relayed(grant(*loan)),
            Basis::Borrowed { .. } => Offer::Unrelated,
        }
    }

    /// While it had no rating, an unrated process last woke it `at` that time. That server may
    /// have become a borrower since.
    pub fn woken_by_unrated(&mut self, at: Nanos) {
        self.bystander.woken_by_unrated(at);
    }

    /// Takes what `waker` offers, and says whether that was a loan.
    #[inline]
    pub fn receive(&mut self, waker: NodeId, offer: Offer, context: &impl Context) -> bool {
        let grant = match offer {
            Offer::Certain(grant) => Some(grant),
            Offer::Relayed(grant) => {
                let doubted = !self.bystander.relayed(context.now());
                (!context.count_if(doubted, Event::RelayRefused)).then_some(grant)
            }
            Offer::Unrelated => {
                self.bystander.unrelated(context.now());
                None
            }
            Offer::Unrated | Offer::Answer | Offer::Nothing => None,
        };
        match (grant, &mut self.basis) {
            (Some(grant), _) => self.borrow(waker, grant, context),
            // A program that is starting makes one request after another, and serves nobody.
            (None, _) if self.reason == Reason::Forked || offer == Offer::Nothing => {}
            (None, Basis::Borrowed { serving, .. }) => *serving = false,
            (None, _) => {}
        }
        grant.is_some()
    }

    /// What a child of this process inherits.
    pub fn inheritance(&mut self, context: &impl Context) -> Option<Grant> {
        let now = context.now();
        let loan = match &mut self.basis {
            Basis::Reported { account, children } => {
                // An unbroken run of forks is one job, however long it goes on.
                let running = children.filter(|&(_, forked)| now - forked < context.allowance());
                let fresh = || Loan::new(*account, Purpose::Input, context);
                let loan = running.map_or_else(fresh, |(loan, _)| loan);
                *children = Some((loan, now));
                loan
            }
            Basis::Reporter {
                account,
                launches_until,
            } if now < *launches_until => Loan::new(*account, Purpose::Input, context),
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
