// SPDX-License-Identifier: GPL-2.0

//! Tasks and processes, and how they begin and end.

use super::{environment::Number, Event, Kernel};
use crate::desktop::{
    plan::{Kind, Script, Step},
    us,
};
use huc_policy::{
    class::{
        grade::Grade,
        light::Load,
        thread::{Thread, Threads},
        usage::Usage,
    },
    cpu::group::Entity,
    level::Level,
    standing::{loan::Context, Standing},
    units::{Nanos, NodeId},
};
use std::collections::VecDeque;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum State {
    Runnable,
    /// Any message wakes it.
    Receiving,
    Asleep,
    Dead,
}

/// What ends a sleep.
#[derive(Clone, Copy)]
pub enum Cause {
    Timer,
    Key,
    Task(usize),
}

#[derive(Default)]
pub struct Process {
    pub standing: Standing,
    pub threads: Threads<Number>,
    /// The task that is its application's first.
    pub first_task: usize,
}

pub struct Task {
    pub application: usize,
    pub process: usize,
    /// Whom its exit wakes.
    pub parent: Option<usize>,
    pub state: State,
    pub cpu: usize,

    /// `None` in the fair class.
    pub grade: Option<Grade>,
    pub entity: Entity<()>,
    pub thread: Thread<Number>,
    pub usage: Usage<Number>,
    pub load: Load<Number>,
    pub ran: Nanos,
    pub waited: Nanos,
    /// Since when it has been runnable without running.
    pub waiting_since: Nanos,

    pub script: Script,
    pub next_step: usize,
    /// What remains of a [`Step::Run`].
    pub left: Nanos,
    /// The senders of its messages, and of the one that it took last.
    pub inbox: VecDeque<usize>,
    pub client: Option<usize>,
    /// The number of its latest frame.
    pub frame: Option<u64>,
    /// When a timer or a key last woke it.
    pub called: Option<Nanos>,
}

impl Task {
    pub fn level(&self) -> Level {
        self.grade.map_or(Level::Other, |grade| grade.level)
    }
}

impl Kernel<'_> {
    pub(super) fn kind(&self, task: usize) -> &Kind {
        &self.plan.applications[self.tasks[task].application].kind
    }

    fn create(&mut self, application: usize, process: usize, cpu: usize, script: Script) -> usize {
        let task = self.tasks.len();
        self.tasks.push(Task {
            application,
            process,
            parent: None,
            state: State::Asleep,
            cpu,
            grade: None,
            entity: Entity::new(()),
            thread: Thread::new(task as u64 + 1),
            usage: Usage::new(self.global.clock),
            load: Load::of_new_thread(),
            ran: Nanos::ZERO,
            waited: Nanos::ZERO,
            waiting_since: Nanos::ZERO,
            script,
            next_step: 0,
            left: Nanos::ZERO,
            inbox: VecDeque::new(),
            client: None,
            frame: None,
            called: None,
        });
        task
    }

    pub(super) fn start(&mut self, application: usize) {
        let (planned, first_task) = (&self.plan.applications[application], self.tasks.len());
        self.processes.push(Process {
            first_task,
            ..Process::default()
        });
        if planned.kind == Kind::Server {
            self.server = Some(first_task);
        }
        for (number, script) in planned.threads.iter().enumerate() {
            let task = self.create(
                application,
                application,
                number % self.plan.cpus,
                script.clone(),
            );
            let delay = us(self.rng.u32(1..100_000));
            self.after(delay, Event::Timer { task, key: false });
        }
        // It has drawn before, or it would not be reported.
        if planned.threads[0].contains(&Step::Draw) {
            self.contact(first_task);
        }
    }

    /// Starts a process, or with `thread` a thread, that does `work` and exits.
    pub(super) fn fork(&mut self, parent: usize, work: Nanos, thread: bool) {
        let Task {
            application,
            process,
            cpu,
            ..
        } = self.tasks[parent];
        let child = self.create(
            application,
            process,
            cpu,
            [Step::Run(work), Step::Exit].into(),
        );
        self.tasks[child].parent = Some(parent);
        let Process {
            standing,
            threads,
            first_task,
        } = &mut self.processes[process];
        if thread {
            let spawner = &self.tasks[parent].thread;
            spawner.spawn(&self.tasks[child].thread, threads, self.global.now());
        } else {
            let mut new = Process {
                first_task: *first_task,
                ..Process::default()
            };
            standing.settle(&self.global);
            if let Some(grant) = standing.inheritance(&self.global) {
                new.standing
                    .borrow(NodeId::new(1, process as i32), grant, &self.global);
            }
            self.tasks[child].process = self.processes.len();
            self.processes.push(new);
        }
        self.wake_new(child);
    }

    /// Ends all but the busy loops of ordinary applications.
    pub(super) fn leave_ordinary_work(&mut self) {
        self.check_waits();
        for task in 0..self.tasks.len() {
            let Task {
                state,
                cpu,
                script,
                grade,
                ..
            } = &self.tasks[task];
            let stays = script.len() == 1 && grade.is_none() && *self.kind(task) == Kind::Ordinary;
            let cpu = *cpu;
            match state {
                State::Runnable if stays => {}
                State::Runnable => {
                    self.block(task, State::Dead);
                    self.resched(cpu);
                }
                _ => self.tasks[task].state = State::Dead,
            }
        }
    }
}
