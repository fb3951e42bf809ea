// SPDX-License-Identifier: GPL-2.0

//! What the policy's rules ask of the machine as a whole.

use super::{
    applications::{self, Application},
    tunables,
};
use crate::{
    policy::{
        class::application::Desktop,
        rating::{Rating, Ratings},
        standing::loan::{Account, Context},
        units::Nanos,
        Word,
    },
    sys::{rwonce::AccessOnce, system, word::Shared},
};
use kernel::sync::atomic::Atomic;

static TOP_INPUT: Atomic<u32> = Atomic::new(Rating::FULL.0);
static TOP_OUTPUT: Atomic<u32> = Atomic::new(Rating::FULL.0);

pub(crate) fn set_top(top: Ratings) {
    TOP_INPUT.write_once(top.input.0);
    TOP_OUTPUT.write_once(top.output.0);
}

/// The machine at one tick.
pub(crate) struct Now(Nanos);

impl Now {
    #[inline]
    pub(crate) fn get() -> Self {
        Self(system::now())
    }
}

impl Context for Now {
    #[inline]
    fn now(&self) -> Nanos {
        self.0
    }

    #[inline]
    fn meter(&self, account: Account) -> u64 {
        applications::get(account).map_or(0, |application| application.meter.get())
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

impl Desktop for Now {
    type Word = Shared;

    #[inline]
    fn clock(&self) -> Nanos {
        system::clock()
    }

    #[inline]
    fn application(&self, account: Account) -> Option<&Application> {
        applications::get(account)
    }
}
