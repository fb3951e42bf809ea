// SPDX-License-Identifier: GPL-2.0

//! Chooses CPUs for the fair class's tasks: idle ones first, and then by load.

use super::{rq::Rq, Kernel, Task, TaskRef};
use huc_policy::machine::{cpu::Cpus, rq::Rq as _};

/// A move must gain this much, so that tasks do not go back and forth at every tick.
const MARGIN: f64 = 1.08;
/// At one tick in so many, a move may gain nothing. So three equals on two CPUs take turns.
const PATIENCE: u32 = 16;
/// How many of a CPU's tasks are considered.
const CANDIDATES: usize = 32;

impl Kernel {
    /// The fair load of `cpu` with `more`, against the time that the classes above leave there.
    fn pressure(&self, cpu: usize, more: f64) -> f64 {
        let capacity = 1.0 - self.cpus[cpu].used_above.get();
        (self.fair.borrow().load(cpu) + more) / capacity.max(0.01)
    }

    /// With no idle CPU, a new task goes where the load is least, and one that wakes stays.
    pub(super) fn fair_select(&self, task: &Task, wakeup: bool) -> usize {
        let allowed = || (self.cpus_from(task.cpu.get())).filter(|&cpu| self.may_take(cpu, task));
        let by_pressure = |&a: &usize, &b: &usize| {
            let [a, b] = [a, b].map(|cpu| self.pressure(cpu, 1.0));
            a.total_cmp(&b)
        };
        let busy = || match wakeup {
            true => allowed().next(),
            false => allowed().min_by(by_pressure),
        };
        let idle = allowed().find(|&cpu| self.is_idle(cpu));
        idle.or_else(busy).unwrap()
    }

    /// The first waiting task of `from` that may go `to` that CPU, and weighs less than `most`.
    fn fair_candidate(&self, from: usize, to: usize, most: f64) -> Option<TaskRef> {
        let fair = self.fair.borrow();
        let tids = fair.tasks(from).take(CANDIDATES);
        let running = self.cpus[from].running.borrow().tid;
        let fitting = tids.filter(|&tid| tid != running && fair.weight(tid) < most);
        let mut tasks = fitting.map(|tid| self.task(tid));
        tasks.find(|task| self.may_take(to, task))
    }

    /// Fetches a task for a CPU that is idle.
    pub(super) fn fair_pull(&self, rq: &mut Rq<'_>) {
        let (to, mut others) = (rq.cpu(), self.cpus_from(rq.cpu()).skip(1));
        if let Some(task) = others.find_map(|from| self.fair_candidate(from, to, f64::MAX)) {
            self.lock(task.cpu.get()).move_task(&task, rq);
        }
    }

    /// The tick evens the load out with some other CPU.
    pub(super) fn fair_balance(&self, cpu: usize) {
        if self.cpus.len() == 1 || self.fair.borrow().len(cpu) == 0 {
            return;
        }
        let (other, is_impatient) = {
            let mut rng = self.rng.borrow_mut();
            let other = (cpu + rng.usize(1..self.cpus.len())) % self.cpus.len();
            (other, rng.u32(..PATIENCE) == 0)
        };
        let margin = if is_impatient { 1.0 / MARGIN } else { MARGIN };
        let theirs = self.pressure(other, 0.0);
        let room = self.pressure(cpu, 0.0) / margin - theirs;
        // Linux takes a CPU without fair work to have room, and then goes by the numbers of tasks.
        let tasks = |cpu: usize| self.fair.borrow().len(cpu) + self.cpus[cpu].queued.get();
        let has_room = self.fair.borrow().len(other) == 0 && tasks(cpu) > tasks(other) + 1;
        let most = match has_room {
            true => f64::MAX,
            false if self.pressure(cpu, 0.0) <= theirs * MARGIN => return,
            false => room / (self.pressure(other, 1.0) - theirs),
        };
        if let Some(task) = self.fair_candidate(cpu, other, most) {
            (self.lock(cpu)).move_task(&task, &mut self.lock(other));
        }
    }
}
