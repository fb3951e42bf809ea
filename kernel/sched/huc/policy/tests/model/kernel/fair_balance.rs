// SPDX-License-Identifier: GPL-2.0

//! Chooses CPUs for the fair class's tasks, by counting.

use super::{rq::Rq, Kernel, Task};
use huc_policy::machine::{cpu::Cpus, rq::Rq as _};

impl Kernel {
    pub(super) fn fair_select(&self, task: &Task) -> usize {
        let fair = self.fair.borrow();
        let load = |&cpu: &usize| {
            let own = fair.threads(cpu, task.group).len();
            (!self.is_idle(cpu), own, fair.len(cpu))
        };
        let cpus = self.cpus_from(task.cpu.get());
        let allowed = cpus.filter(|&cpu| self.may_take(cpu, task));
        allowed.min_by_key(load).unwrap()
    }

    /// The first waiting task of `from` that may go `to` that CPU, and `gains` by it.
    fn fair_candidate(&self, from: usize, to: usize, gains: impl Fn(&Task) -> bool) -> Option<i32> {
        self.fair.borrow().hindmost(from).find(|&tid| {
            let task = self.task(tid);
            !self.is_running(&task) && self.may_take(to, &task) && gains(&task)
        })
    }

    /// Fetches a task for a CPU that is idle.
    pub(super) fn fair_pull(&self, rq: &mut Rq<'_>) {
        let mut others = self.cpus_from(rq.cpu()).skip(1);
        if let Some(tid) = others.find_map(|other| self.fair_candidate(other, rq.cpu(), |_| true)) {
            let task = self.task(tid);
            self.lock(task.cpu.get()).move_task(&task, rq);
        }
    }

    /// The tick evens the tasks out with some other CPU.
    pub(super) fn fair_balance(&self, cpu: usize) {
        let other = self.rng.borrow_mut().usize(..self.cpus.len());
        let evens_out = |task: &Task| {
            let fair = self.fair.borrow();
            let own = |cpu| fair.threads(cpu, task.group).len();
            let is_fuller = fair.len(cpu) > fair.len(other) + 1;
            self.is_idle(other) || own(cpu) + usize::from(is_fuller) > own(other) + 1
        };
        if let Some(tid) = self.fair_candidate(cpu, other, evens_out) {
            (self.lock(cpu)).move_task(&self.task(tid), &mut self.lock(other));
        }
    }
}
