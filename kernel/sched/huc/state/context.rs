// SPDX-License-Identifier: GPL-2.0

//! What the policy's rules ask of the machine as a whole.

use super::{
    applications::{self, Application},
    percpu::PerCpu,
    tunables::LOAN,
};
use crate::{
    policy::{
        class::application::Desktop,
        event::{Event, Events},
        rating::Ratings,
        standing::loan::{Account, Context},
        state::global::Global,
        units::Nanos,
        Word,
    },
    sys::{cpu::Cpu, sysctl::Sysctl, system, word::Shared},
};

pub(crate) static GLOBAL: Global<Shared> = Global::OFF;

/// The machine at one tick.
pub(crate) struct Now(Nanos);

impl Now {
    #[inline]
    pub(crate) fn get() -> Self {
        Self(system::now())
    }
}

impl Events for Now {
    #[inline(never)]
    fn count(&self, event: Event) {
        if let Some(local) = PerCpu::of(Cpu::this()) {
            local.state.events.count(event);
        }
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
        Nanos::from_millis(LOAN.get())
    }

    #[inline]
    fn top(&self) -> Ratings {
        GLOBAL.top()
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
