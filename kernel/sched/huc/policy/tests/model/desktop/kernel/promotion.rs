// SPDX-License-Identifier: GPL-2.0

//! Gives a task its grade: when it wakes, at each tick that finds it running, and at a report.

use super::{
    task::{Cause, Process, State, Task},
    Kernel,
};
use crate::desktop::plan::Kind;
use huc_policy::{
    class::{grade::Grade, thread::Waker, usage::Totals},
    level::Level,
    standing::loan::Context,
};

impl Kernel<'_> {
    /// The task has drawn.
    pub(super) fn contact(&self, task: usize) {
        let Task {
            thread, process, ..
        } = &self.tasks[task];
        thread.contact(&self.processes[*process].threads, self.global.now());
    }

    fn earned(&mut self, task: usize) -> Option<Grade> {
        if matches!(self.kind(task), Kind::Kernel { .. }) {
            return Some(Grade::plain(Level::Kthread));
        }
        let Task {
            thread, process, ..
        } = &self.tasks[task];
        let Process {
            standing,
            threads,
            first_task,
        } = &mut self.processes[*process];
        standing.settle(&self.global);
        let entitlement = standing.entitlement(&self.global)?;
        threads.follow_input(*first_task as u64 + 1, &entitlement, &self.global);
        let role = thread.role(threads, self.global.now());
        Grade::of(&entitlement, role, &self.global)
    }

    fn light(&self, task: usize) -> Option<Grade> {
        let this = &self.tasks[task];
        let fits = (this.load).fits(&self.cpus[this.cpu].budget, self.global.clock);
        let bulk = &self.global.applications[this.application].bulk;
        (fits && !bulk.is_at_work(self.global.now())).then_some(Grade::plain(Level::Light))
    }

    pub(super) fn count_bulk(&self, task: usize) {
        let (this, now) = (&self.tasks[task], self.global.now());
        let role = this.thread.role(&self.processes[this.process].threads, now);
        if this.state == State::Runnable {
            let bulk = &self.global.applications[this.application].bulk;
            bulk.count(role, self.plan.cpus as u32, now);
        }
    }

    pub(super) fn wake(&mut self, task: usize, cause: Cause) {
        let (this, clock) = (&self.tasks[task], self.global.clock);
        let (ran, waited) = (this.ran, this.waited);
        let spent = this.usage.waking(Totals { clock, ran, waited });
        this.load.add(spent);
        let (by, sender) = match cause {
            Cause::Timer => (Waker::Outside, None),
            Cause::Key => (Waker::Contact, None),
            Cause::Task(waker) => (self.waker(waker, task), Some(waker)),
        };
        let Process {
            standing, threads, ..
        } = &self.processes[this.process];
        if standing.is_rated() {
            this.thread.wake(by, spent, threads, self.global.now());
        }
        let is_server = self.server == Some(task);
        let grade = self.earned(task).map(|grade| {
            let waker = sender.and_then(|sender| self.tasks[sender].grade);
            waker.map_or(grade, |waker| grade.woken_by(waker, is_server))
        });
        let home_is_busy = !self.is_idle(self.tasks[task].cpu);
        self.activate(
            task,
            grade.or(self.light(task).filter(|_| home_is_busy)),
            sender,
        );
    }

    /// What `waker` is to `woken`. Notes a wake-up between a client and its server for both.
    fn waker(&self, waker: usize, woken: usize) -> Waker<'_, super::Number> {
        let (from, to) = (&self.tasks[waker], &self.tasks[woken]);
        if self.server == Some(waker) {
            let application = |task: &Task| &self.global.applications[task.application];
            application(to).answered_by(application(from), || self.global.clock);
            return Waker::Contact;
        }
        if self.server == Some(woken) {
            self.contact(waker);
        }
        match from.process == to.process {
            true => Waker::Sibling(&from.thread),
            false => Waker::Outside,
        }
    }

    pub(super) fn wake_new(&mut self, task: usize) {
        let grade = self.earned(task);
        self.activate(task, grade, None);
    }

    fn activate(&mut self, task: usize, grade: Option<Grade>, sender: Option<usize>) {
        let this = &mut self.tasks[task];
        (this.state, this.waiting_since) = (State::Runnable, self.global.clock);
        self.set_grade(task, grade);
        self.tasks[task].cpu = self.select_cpu(task);
        self.enqueue(task, true);
        let this = &self.tasks[task];
        self.cpus[this.cpu].watch.woke(this.level());
        self.check_preempt(task, sender);
    }

    /// Looks at a task that is not being woken.
    pub(super) fn review(&mut self, task: usize) {
        self.update(self.tasks[task].cpu);
        let this = &self.tasks[task];
        let spent = this.usage.running(this.ran);
        this.load.add(spent);
        let Process {
            standing, threads, ..
        } = &self.processes[this.process];
        if standing.is_rated() {
            this.thread.charge(spent.ran, threads, self.global.now());
        }
        if this.state != State::Runnable {
            return;
        }
        let light = self.light(task).filter(|_| this.level() == Level::Light);
        match (self.tasks[task].grade, self.earned(task).or(light)) {
            (None, None) => {}
            (Some(old), Some(new)) if old.queues_like(new) => self.tasks[task].grade = Some(new),
            (_, new) => self.requeue(task, new),
        }
    }

    fn set_grade(&mut self, task: usize, grade: Option<Grade>) {
        let this = &mut self.tasks[task];
        let before = this.level();
        this.grade = grade;
        if self.is_replay && this.level() != before {
            let (time, name) = (
                self.global.clock - self.start,
                self.plan.applications[this.application].name,
            );
            println!(
                "{} ms: task {task} of {name} goes to {:?}",
                time.millis(),
                this.level()
            );
        }
    }

    fn requeue(&mut self, task: usize, grade: Option<Grade>) {
        self.dequeue(task);
        self.set_grade(task, grade);
        self.enqueue(task, false);
        self.resched(self.tasks[task].cpu);
    }
}
