// SPDX-License-Identifier: GPL-2.0

//! The state that every CPU reads without a lock: the switch, the meters and the top ratings.

use super::{reporters, tunables};
use crate::{
    policy::{
        loan::{Account, Loan, World},
        rating::{Rating, Ratings},
        units::Nanos,
    },
    sys::{once::Once, system},
};
use kernel::sync::atomic::{Atomic, Relaxed};

static ACTIVE: Atomic<bool> = Atomic::new(false);
static BLIND: Atomic<bool> = Atomic::new(false);
static TOP_INPUT: Atomic<u32> = Atomic::new(Rating::FULL.0);
static TOP_OUTPUT: Atomic<u32> = Atomic::new(Rating::FULL.0);

/// Static, so that a loan can name its meter without holding a reference that might be the last.
static METERS: [Atomic<u64>; reporters::ACCOUNTS] = [const { Atomic::new(0) }; reporters::ACCOUNTS];

/// Whether tasks are being promoted.
#[inline]
pub(crate) fn is_active() -> bool {
    ACTIVE.read_once()
}

pub(crate) fn set_active(active: bool) {
    ACTIVE.write_once(active);
}

/// Whether there are reporters, but none that sees the display.
#[inline]
pub(crate) fn is_blind() -> bool {
    BLIND.read_once()
}

pub(crate) fn set_blind(blind: bool) {
    BLIND.write_once(blind);
}

pub(crate) fn set_top(top: Ratings) {
    TOP_INPUT.write_once(top.input.0);
    TOP_OUTPUT.write_once(top.output.0);
}

/// Counts CPU time that a borrower has used.
#[inline]
pub(crate) fn spend(account: Account, time: Nanos) {
    if let Some(meter) = METERS.get(usize::from(account.0)) {
        meter.add(time.0, Relaxed);
    }
}

/// Ends every loan on `account`.
pub(crate) fn recall(account: Account) {
    spend(account, Nanos(Loan::RECALL));
}

/// The world at one moment.
pub(crate) struct Now(Nanos);

impl Now {
    #[inline]
    pub(crate) fn get() -> Self {
        Self(system::now())
    }
}

impl World for Now {
    #[inline]
    fn now(&self) -> Nanos {
        self.0
    }

    #[inline]
    fn meter(&self, account: Account) -> u64 {
        let meter = METERS.get(usize::from(account.0));
        meter.map_or(0, |meter| meter.read_once())
    }

    #[inline]
    fn allowance(&self) -> Nanos {
        tunables::allowance()
    }

    #[inline]
    fn top(&self) -> Ratings {
        Ratings::new(TOP_INPUT.read_once(), TOP_OUTPUT.read_once())
    }
}
