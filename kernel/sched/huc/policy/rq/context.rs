// SPDX-License-Identifier: GPL-2.0

//! What a run queue asks of its CPU, and of a task.

use crate::policy::{
    class::{
        application::{Application, Desktop},
        grade::Grade,
    },
    cpu::{
        quantum::Quantum,
        run_queue::CpuView,
        shares::{Ordinary, Settings},
    },
    event::{Event, Events},
    level::Level,
    machine::{
        rq::{Rq, Snapshot},
        Machine,
    },
    standing::loan::Account,
    state::cpu::CpuState,
    units::Nanos,
    Word,
};

/// A task's grade is withdrawn a moment before it leaves the class. Until then it comes last.
#[inline]
pub fn grade_of<M: Machine>(task: &M::Task) -> Grade {
    let grade = M::thread(task).and_then(|thread| thread.grade());
    grade.unwrap_or(Grade::plain(Level::Probation))
}

/// One CPU, for the length of one callback.
pub struct Local<'m, M: Machine> {
    machine: &'m M,
    rq: Snapshot,
    /// What other CPUs may see of it.
    pub shared: &'m CpuState<M::Word>,
}

impl<'m, M: Machine> Local<'m, M> {
    /// That of `rq`.
    #[inline]
    pub fn of(rq: &M::Rq<'_>, machine: &'m M) -> Self {
        Self {
            machine,
            rq: rq.snapshot(),
            shared: rq.shared(machine),
        }
    }
}

impl<M: Machine> Events for Local<'_, M> {
    #[inline]
    fn count(&self, event: Event) {
        self.shared.events.count(event);
    }
}

impl<M: Machine> Desktop for Local<'_, M> {
    type Word = M::Word;

    #[inline]
    fn clock(&self) -> Nanos {
        self.rq.clock
    }

    #[inline]
    fn application(&self, account: Account) -> Option<&Application<M::Word>> {
        self.machine.application(account)
    }
}

impl<M: Machine> CpuView for Local<'_, M> {
    #[inline]
    fn task_clock(&self) -> Nanos {
        self.rq.task_clock
    }

    #[inline]
    fn ordinary(&self) -> Ordinary {
        self.rq.ordinary
    }

    #[inline]
    fn is_spared(&self) -> bool {
        self.rq.clock < self.shared.spared_until.time()
    }

    #[inline]
    fn settings(&self) -> Settings {
        self.machine.settings()
    }

    #[inline]
    fn quantum(&self) -> Quantum {
        self.machine.quantum()
    }
}
