// SPDX-License-Identifier: GPL-2.0

//! What the policy asks of the machine, for a desktop with one application.

use super::prelude::*;
use crate::policy::{
    class::application::{Application, Desktop},
    event::{Event, Events},
    rating::Ratings,
    standing::loan::{Account, Context},
    units::Nanos,
    Word,
};

#[derive(Default)]
pub(super) struct Machine {
    pub(super) now: Nanos,
    pub(super) application: Application<Shared>,
}

impl Events for Machine {
    fn count(&self, _: Event) {}
}

impl Context for Machine {
    fn now(&self) -> Nanos {
        self.now
    }

    fn meter(&self, _: Account) -> u64 {
        self.application.meter.get()
    }

    fn allowance(&self) -> Nanos {
        Nanos::from_millis(1500)
    }

    fn top(&self) -> Ratings {
        Ratings::new(1000, 1000)
    }
}

impl Desktop for Machine {
    type Word = Shared;

    fn clock(&self) -> Nanos {
        self.now
    }

    fn application(&self, _: Account) -> Option<&Application<Shared>> {
        Some(&self.application)
    }
}
