// SPDX-License-Identifier: GPL-2.0

//! Chooses CPUs: for HuC's tasks by the policy's crowds, and for ordinary ones by counting.

use super::{task::Task, Kernel};
use huc_policy::{
    class::grade::Grade,
    cpu::placement::Crowd,
    level::{Level, Levels},
};

/// How many waiting threads of one application are considered for a move.
const CONSIDERED: usize = 2;

impl Kernel<'_> {
    pub(super) fn is_idle(&self, cpu: usize) -> bool {
        self.backlog(cpu) == Levels::EMPTY
    }

    /// Every CPU, beginning with `home`.
    fn cpus_from(&self, home: usize) -> impl Iterator<Item = usize> {
        (home..self.plan.cpus).chain(0..home)
    }

    fn crowd_on(&self, cpu: usize, grade: Grade) -> Crowd {
        Crowd::at(grade, self.cpus[cpu].queue.census(), self.is_idle(cpu))
    }

    fn best_cpu(&self, grade: Grade, home: usize) -> usize {
        let best = self
            .cpus_from(home)
            .min_by_key(|&cpu| self.crowd_on(cpu, grade));
        best.unwrap()
    }

    pub(super) fn select_cpu(&self, task: usize) -> usize {
        let Task {
            cpu: home,
            application,
            grade,
            ..
        } = self.tasks[task];
        let load = |&cpu: &usize| {
            let own = self.fair.threads(cpu, application).len();
            (!self.is_idle(cpu), own, self.fair.len(cpu))
        };
        match grade {
            Some(grade) if grade.level == Level::Kthread => home,
            Some(grade) => self.best_cpu(grade, home),
            None => self.cpus_from(home).min_by_key(load).unwrap(),
        }
    }

    fn migrate(&mut self, task: usize, to: usize) {
        self.dequeue(task);
        self.tasks[task].cpu = to;
        self.enqueue(task, false);
        self.check_preempt(task, None);
    }

    /// The first HuC task that waits on `cpu` and is better off where `destination` says.
    fn find_move(
        &self,
        cpu: usize,
        destination: impl Fn(Grade) -> usize,
    ) -> Option<(usize, usize)> {
        let queue = &self.cpus[cpu].queue;
        let levels = queue.occupied().after(Level::Kthread).iter();
        let tasks = levels.flat_map(|level| queue.tasks(level, CONSIDERED));
        tasks
            .filter(|&&task| !self.is_running(task))
            .find_map(|&task| {
                let Task { grade, entity, .. } = &self.tasks[task];
                let here = Crowd::at((*grade)?, queue.census_without(entity), false);
                let to = destination((*grade)?);
                (to != cpu && self.crowd_on(to, (*grade)?) < here).then_some((task, to))
            })
    }

    pub(super) fn push(&mut self, cpu: usize) {
        if let Some((task, to)) = self.find_move(cpu, |grade| self.best_cpu(grade, cpu)) {
            self.migrate(task, to);
        }
    }

    /// Fetches a waiting task for a CPU that has run out of HuC's, and an ordinary one if it is idle.
    pub(super) fn pull(&mut self, cpu: usize) {
        let others = || self.cpus_from(cpu).skip(1);
        let promoted = others().find_map(|other| Some(self.find_move(other, |_| cpu)?.0));
        let ordinary = || {
            let others = others().take_while(|_| self.is_idle(cpu));
            let mut tasks = others.flat_map(|other| self.fair.hindmost(other));
            tasks.find(|&task| !self.is_running(task))
        };
        if let Some(task) = promoted.or_else(ordinary) {
            self.migrate(task, cpu);
        }
    }

    /// The tick pushes a HuC task, and evens out the ordinary ones with some other CPU.
    pub(super) fn balance(&mut self, cpu: usize) {
        if self.cpus[cpu].queue.occupied() != Levels::EMPTY {
            self.with_queue(cpu, |queue, local| queue.sync(local));
            self.push(cpu);
        }
        let other = self.rng.usize(..self.plan.cpus);
        let evens_out = |&task: &usize| {
            let own = |cpu| self.fair.threads(cpu, self.tasks[task].application).len();
            let is_fuller = self.fair.len(cpu) > self.fair.len(other) + 1;
            let gains = self.is_idle(other) || own(cpu) + usize::from(is_fuller) > own(other) + 1;
            gains && !self.is_running(task)
        };
        let found = self.fair.hindmost(cpu).find(evens_out);
        if let Some(task) = found {
            self.migrate(task, other);
        }
    }
}
