// SPDX-License-Identifier: GPL-2.0

//! What the policy's run queue asks of its CPU.

use crate::{
    policy::{
        class::{application::Desktop, light::Budget},
        cpu::{
            quantum::Quantum,
            run_queue::Cpu,
            shares::{Ordinary, Settings},
        },
        rating::Ratings,
        standing::loan::{Account, Context},
        units::Nanos,
    },
    sched::state::{
        applications::{self, Application},
        context::Now,
        percpu::PerCpu,
        tunables,
    },
    sys::{
        rq::{Rq, Snapshot},
        word::Shared,
    },
};

/// One CPU, for the length of one callback.
pub(crate) struct Local {
    rq: Snapshot,
    shared: &'static PerCpu,
}

impl Local {
    #[inline]
    pub(crate) fn of(rq: &Rq<'_>) -> Self {
        Self {
            rq: rq.snapshot(),
            shared: rq.shared(),
        }
    }
}

impl Context for Local {
    #[inline]
    fn now(&self) -> Nanos {
        Now::get().now()
    }

    #[inline]
    fn meter(&self, account: Account) -> u64 {
        Now::get().meter(account)
    }

    #[inline]
    fn allowance(&self) -> Nanos {
        Now::get().allowance()
    }

    #[inline]
    fn top(&self) -> Ratings {
        Now::get().top()
    }
}

impl Desktop for Local {
    type Word = Shared;

    #[inline]
    fn clock(&self) -> Nanos {
        self.rq.clock
    }

    #[inline]
    fn application(&self, account: Account) -> Option<&Application> {
        applications::get(account)
    }
}

impl Cpu for Local {
    #[inline]
    fn task_clock(&self) -> Nanos {
        self.rq.task_clock
    }

    #[inline]
    fn ordinary(&self) -> Ordinary {
        self.rq.ordinary
    }

    #[inline]
    fn light_budget(&self) -> &Budget<Shared> {
        &self.shared.light
    }

    #[inline]
    fn settings(&self) -> Settings {
        tunables::settings()
    }

    #[inline]
    fn quantum(&self) -> Quantum {
        tunables::quantum()
    }
}
