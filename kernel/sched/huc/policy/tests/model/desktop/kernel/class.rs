// SPDX-License-Identifier: GPL-2.0

//! The core scheduler, and its calls into HuC's class.

use super::{
    task::{State, Task},
    Event, Kernel,
};
use crate::desktop::watch::Interval;
use huc_policy::{
    cpu::{epoch::Occupant, run_queue::Woken},
    level::{Level, Levels},
    units::Nanos,
};

impl Kernel<'_> {
    pub(super) fn resched(&mut self, cpu: usize) {
        self.need_resched |= 1 << cpu;
    }

    pub(super) fn is_running(&self, task: usize) -> bool {
        self.cpus[self.tasks[task].cpu].running == Some(task)
    }

    pub(super) fn backlog(&self, cpu: usize) -> Levels {
        self.cpus[cpu]
            .queue
            .occupied()
            .with(Level::Other, self.fair.len(cpu) > 0)
    }

    /// Accounts for the time up to now. Comes before every change to a CPU.
    pub(super) fn update(&mut self, cpu: usize) {
        let backlog = self.backlog(cpu);
        let (this, clock) = (&mut self.cpus[cpu], self.global.clock);
        let time = clock - std::mem::replace(&mut this.updated, clock);
        if time == Nanos::ZERO {
            return;
        }
        let running = this.running.map(|task| &self.tasks[task]);
        let played = |&task: &usize| self.tasks[task].grade.is_some_and(|grade| grade.played);
        this.watch.observe(Interval {
            end: clock - self.start,
            time,
            running: running.map(Task::level),
            backlog,
            played: this.queue.tasks(Level::Input, 1).any(played),
        });
        let Some(task) = this.running else { return };
        let running = &mut self.tasks[task];
        running.ran += time;
        running.left = running.left - time;
        self.outcomes[running.application].ran += time;
        match running.grade {
            Some(grade) => self.with_entity(task, |queue, it, local| {
                queue.charge(it, grade, time, local)
            }),
            None => self.fair.charge(cpu, running.application, time),
        }
    }

    pub(super) fn enqueue(&mut self, task: usize, wakeup: bool) {
        let Task {
            cpu,
            application,
            grade,
            ..
        } = self.tasks[task];
        self.update(cpu);
        match grade {
            Some(grade) => self.with_entity(task, |queue, entity, local| {
                queue
                    .enqueue((&task, entity), grade, wakeup, local)
                    .unwrap();
            }),
            None => self.fair.enqueue(cpu, application, task),
        }
    }

    pub(super) fn dequeue(&mut self, task: usize) {
        let Task {
            cpu,
            application,
            grade,
            ..
        } = self.tasks[task];
        self.update(cpu);
        match grade {
            Some(_) => self.with_entity(task, |queue, it, local| queue.dequeue(it, local).unwrap()),
            None => self.fair.dequeue(cpu, application, task),
        }
        let level = self.tasks[task].level();
        if !self.backlog(cpu).has(level) {
            self.cpus[cpu].watch.emptied(level);
        }
    }

    pub(super) fn block(&mut self, task: usize, state: State) {
        self.dequeue(task);
        self.tasks[task].state = state;
        if self.is_running(task) {
            let cpu = self.tasks[task].cpu;
            self.cpus[cpu].running = None;
            self.resched(cpu);
        }
    }

    /// `task` has just been queued, after a message from `sender` if there is one.
    pub(super) fn check_preempt(&mut self, task: usize, sender: Option<usize>) {
        let Task { cpu, grade, .. } = self.tasks[task];
        let (woken, quantum) = (Woken::of(&self.tasks[task].entity), self.plan.quantum);
        let preempts = match self.cpus[cpu].running {
            Some(running) if self.tasks[running].grade.is_some() => {
                let by_itself = sender == Some(running);
                let (queue, entity) = (&self.cpus[cpu].queue, &mut self.tasks[running].entity);
                grade.and_then(|_| queue.preempts(woken, entity, by_itself, quantum))
            }
            _ => Some(Nanos::ZERO),
        };
        match preempts {
            Some(Nanos::ZERO) => self.resched(cpu),
            Some(respite) => self.resched_within(cpu, respite),
            None => {}
        }
    }

    fn resched_within(&mut self, cpu: usize, delay: Nanos) {
        let (ends, clock) = (&mut self.cpus[cpu].piece_ends, self.global.clock);
        if *ends <= clock || clock + delay < *ends {
            *ends = clock + delay;
            self.after(delay, Event::Piece { cpu });
        }
    }

    pub(super) fn schedule(&mut self, cpu: usize) {
        self.update(cpu);
        if self.cpus[cpu].queue.occupied() == Levels::EMPTY {
            self.pull(cpu);
        }
        self.need_resched &= !(1 << cpu);
        if let Some(task) = self.cpus[cpu].running.take() {
            self.tasks[task].waiting_since = self.global.clock;
            self.with_entity(task, |queue, entity, _| queue.reseat(&task, entity));
        }
        let promoted = self.pick(cpu);
        let next = promoted.or_else(|| self.fair.pick(cpu));
        self.cpus[cpu].picks += 1;
        let Some(task) = next else { return };
        self.check_wait(task);
        self.cpus[cpu].running = next;
        let this = &mut self.tasks[task];
        this.waited += self.global.clock - this.waiting_since;
        if promoted.is_some() {
            self.with_entity(task, |queue, entity, _| queue.set_next(entity));
            let is_brief = matches!(self.tasks[task].level(), Level::Kthread | Level::Light);
            if !is_brief && self.cpus[cpu].queue.is_shared() {
                self.push(cpu);
            }
        } else if self.cpus[cpu].queue.occupied() != Levels::EMPTY {
            let occupant = Occupant::Level(Level::Other);
            self.with_queue(cpu, |queue, local| queue.pass_over(occupant, local));
        }
        self.await_step(cpu);
    }

    /// Gives `None` when it is the turn of the fair class.
    fn pick(&mut self, cpu: usize) -> Option<usize> {
        if self.cpus[cpu].queue.occupied() == Levels::EMPTY {
            return None;
        }
        let turn = self.with_queue(cpu, |queue, local| queue.turn(local))?;
        if let Some(piece) = turn.piece {
            self.resched_within(cpu, piece);
        }
        self.cpus[cpu].queue.pick(turn.level).copied()
    }

    pub(super) fn tick(&mut self, cpu: usize) {
        self.update(cpu);
        self.cpus[cpu].next_tick = self.global.clock + self.plan.tick;
        self.after(self.plan.tick, Event::Tick { cpu });
        if let Some(task) = self.cpus[cpu].running {
            let again = match self.tasks[task].grade {
                Some(grade) => {
                    self.with_entity(task, |queue, it, local| queue.tick(it, grade.weight, local))
                }
                None => self.fair.len(cpu) > 1,
            };
            if again {
                self.resched(cpu);
            }
            self.review(task);
            self.await_step(cpu);
        }
        self.balance(cpu);
    }

    pub(super) fn yield_cpu(&mut self, task: usize) {
        let Task {
            cpu,
            application,
            grade,
            ..
        } = self.tasks[task];
        self.resched(cpu);
        let Some(grade) = grade else {
            return self.fair.end_slice(cpu, application);
        };
        if self.with_entity(task, |queue, entity, local| {
            queue.yield_cpu(entity, grade, local)
        }) {
            self.cpus[cpu].watch.spun(grade.level);
        }
    }

    /// Finds the waits that do not end.
    pub(super) fn check_waits(&mut self) {
        (0..self.tasks.len()).for_each(|task| self.check_wait(task));
    }

    fn check_wait(&mut self, task: usize) {
        if self.tasks[task].state != State::Runnable || self.is_running(task) {
            return;
        }
        let tick = self.plan.tick;
        let overdue = self.with_entity(task, |queue, it, local| queue.overdue(it, tick, local));
        let (this, clock) = (&self.tasks[task], self.global.clock);
        let name = self.plan.applications[this.application].name;
        let watch = &self.cpus[this.cpu].watch;
        watch.waited(name, this.level(), clock - this.waiting_since, overdue);
    }
}
