// SPDX-License-Identifier: GPL-2.0

//! What other CPUs may read of one CPU.

use crate::policy::{
    cpu::{
        duty::Duty,
        placement::{Census, Counts},
        takers::Takers,
    },
    event::Counters,
    stutter::suspects::Majority,
    Word,
};

/// One CPU, but for its run queue. What a search reads comes first, and what is often written last.
#[derive(Default)]
#[repr(C)]
pub struct CpuState<W: Word> {
    /// A [`Census`], written under the rq lock. A reader may get the words of two.
    census: [W; 3],
    /// As the last pass found it.
    pub speed: W,
    /// Who has lately been taking from the fair class here.
    pub takers: Takers<W>,
    /// Until when the fair class has work here that is not busy and cannot leave it, by the rq's clock.
    pub spared_until: W,
    /// The latest such task, or zero.
    pub spared: W,
    /// Since the last tick, a task has spun here with no ordinary task to give its time to.
    pub wants_ordinary: W,
    /// The ticks that have found a task of HuC's class running here on a shared or unfit core.
    pub misfit_ticks: Duty<W>,
    /// The last tick in which a running task set out for this CPU.
    pub claimed_at: W,
    /// Who has mostly had it of late.
    pub majority: Majority<W>,
    /// The decisions that were made here.
    pub events: Counters<W>,
}

impl<W: Word> CpuState<W> {
    /// What is queued there.
    #[inline]
    pub fn census(&self) -> Census {
        let [tasks, applications, present] = &self.census;
        Census {
            tasks: Counts(tasks.get()),
            applications: Counts(applications.get()),
            present: present.get(),
        }
    }

    /// Follows every change of what is queued.
    #[inline]
    pub fn publish(&self, census: Census) {
        let [tasks, applications, present] = &self.census;
        tasks.set(census.tasks.0);
        applications.set(census.applications.0);
        present.set(census.present);
    }
}
