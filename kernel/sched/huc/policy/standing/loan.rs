// SPDX-License-Identifier: GPL-2.0

//! The limit on a borrowed rating.
//!
//! Every reported process has an account, whose meter counts the CPU time of all who borrow from it.
//! A loan is good until that meter has advanced by a set amount. Passing a loan on copies it, so a
//! thousand holders get no more than one would, and a new loan does nothing for an older one.

use crate::policy::{
    event::Events,
    rating::Ratings,
    tuning::{FRAME, RESPONSE},
    units::Nanos,
};

/// Names an application: a reported process, and those that borrow from it.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Account(pub u16);

impl Account {
    /// That of the tasks which belong to no application.
    pub const NONE: Self = Self(u16::MAX);
}

/// What the rules for ratings need to know beyond one process.
pub trait Context: Events {
    /// The time, to the last tick.
    fn now(&self) -> Nanos;

    /// The reading of a meter. It only advances, and may wrap.
    fn meter(&self, account: Account) -> u64;

    /// What input pays for: this much CPU time, within as much real time.
    fn allowance(&self) -> Nanos;

    /// The highest ratings that any process has.
    fn top(&self) -> Ratings;
}

/// What a loan is for.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Purpose {
    /// Whatever the user's input sets off. Only this kind is inherited.
    Input,
    /// One request from a process that is drawing, or one event for a remapper.
    Request,
    /// This many more deliveries to a process that is drawing.
    Supply(u16),
}

/// The right to use some CPU time on another's rating.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Loan {
    account: Account,
    purpose: Purpose,
    /// The meter's reading when the loan was made.
    start: u64,
    /// From then on, only a [`FRAME`] of work is covered, so an editor keeps its loan between two keys.
    deadline: Nanos,
}

impl Loan {
    /// Adding this to a meter ends every loan on it.
    pub const RECALL: u64 = 1 << 44;

    /// Makes a loan on `account`.
    #[inline]
    pub fn new(account: Account, purpose: Purpose, context: &impl Context) -> Self {
        Self {
            account,
            purpose,
            start: context.meter(account),
            deadline: context.now() + context.allowance(),
        }
    }

    /// The account that pays.
    #[inline]
    pub fn account(&self) -> Account {
        self.account
    }

    /// What the loan is for.
    #[inline]
    pub fn purpose(&self) -> Purpose {
        self.purpose
    }

    #[inline]
    fn used(&self, context: &impl Context) -> Nanos {
        Nanos(context.meter(self.account).wrapping_sub(self.start))
    }

    /// The CPU time that is left.
    #[inline]
    pub fn left(&self, context: &impl Context) -> Nanos {
        let amount = match self.purpose {
            _ if context.now() >= self.deadline => FRAME,
            Purpose::Input => context.allowance(),
            Purpose::Request => FRAME,
            Purpose::Supply(deliveries) => RESPONSE
                .scaled(deliveries.into(), 1)
                .min(context.allowance()),
        };
        amount - self.used(context)
    }

    /// Starts the real time of an inheritable loan afresh, unless that is over. Says whether it did.
    #[inline]
    pub fn prolong(&mut self, context: &impl Context) -> bool {
        let is_running = self.purpose == Purpose::Input && context.now() < self.deadline;
        if is_running {
            self.deadline = context.now() + context.allowance();
        }
        is_running
    }

    /// Whether the holders have gone from responding to working on a job.
    #[inline]
    pub fn is_job(&self, context: &impl Context) -> bool {
        self.purpose == Purpose::Input && self.used(context) > RESPONSE
    }
}
