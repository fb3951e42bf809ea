// SPDX-License-Identifier: GPL-2.0

//! A model of the kernel, which calls the policy where Linux does.
//!
//! It is driven by events, and a context switch takes no time. The CPUs are all alike, and there are
//! no real-time tasks.

mod age;
mod balance;
mod class;
mod environment;
mod fair;
mod promotion;
mod reporter;
mod script;
mod task;

use super::{
    plan::Plan,
    setting,
    watch::{self, Watch},
    REPLAY,
};
use crate::Heap;
use environment::{Global, Local, Map, Number};
use fair::Fair;
use fastrand::Rng;
use huc_policy::{
    class::light::Budget,
    cpu::{group::Entity, run_queue::RunQueue},
    units::Nanos,
};
use std::{cmp::Reverse, collections::BinaryHeap};
use task::{Cause, Process, State, Task};

/// What one application got after the warm-up.
#[derive(Clone, Debug, Default)]
pub struct Outcome {
    pub ran: Nanos,
    pub frames: u64,
    pub lost_frames: u64,
    /// For each sleep that a timer or a key ended, the time until the thread's script came round.
    pub responses: Vec<Nanos>,
}

impl Outcome {
    /// Its CPU time, in CPUs.
    pub fn cpus(&self) -> f64 {
        self.ran.0 as f64 / Plan::MEASURED.0 as f64
    }
}

#[derive(Clone, Copy, Eq, Ord, PartialEq, PartialOrd)]
enum Event {
    /// The running task's step ends, unless the CPU has picked again.
    Done {
        cpu: usize,
        picks: u64,
    },
    Piece {
        cpu: usize,
    },
    Timer {
        task: usize,
        key: bool,
    },
    Tick {
        cpu: usize,
    },
    Report,
}

struct Cpu {
    queue: RunQueue<Heap, Map>,
    budget: Budget<Number>,
    running: Option<usize>,
    /// Up to when the running task has been charged.
    updated: Nanos,
    next_tick: Nanos,
    piece_ends: Nanos,
    picks: u64,
    watch: Watch,
}

struct Kernel<'a> {
    plan: &'a Plan,
    is_replay: bool,
    rng: Rng,
    global: Global,
    /// When the desktop started.
    start: Nanos,
    cpus: Vec<Cpu>,
    fair: Fair,
    tasks: Vec<Task>,
    /// Each application's first process has its index.
    processes: Vec<Process>,
    /// The display server's thread.
    server: Option<usize>,
    events: BinaryHeap<Reverse<(Nanos, Event)>>,
    /// A bit for each CPU that is to pick again.
    need_resched: u64,
    outcomes: Vec<Outcome>,
}

/// Runs `plan`, and gives each application's outcome. Panics if [`watch`] finds a fault.
pub fn run(plan: &Plan) -> Vec<Outcome> {
    let mut kernel = Kernel::new(plan);
    if kernel.is_replay {
        println!("{plan:?}");
    }
    if plan.aged {
        kernel.age();
    }
    kernel.launch();
    kernel.run_until(Plan::WARM_UP);
    kernel.outcomes.fill(Outcome::default());
    kernel.run_until(Plan::END);
    let outcomes = kernel.outcomes.clone();
    if kernel.is_replay {
        for (application, outcome) in plan.applications.iter().zip(&outcomes) {
            println!("{} used {:.3} CPUs", application.name, outcome.cpus());
        }
    }
    kernel.leave_ordinary_work();
    kernel.run_until(Plan::END + watch::time_to_settle(plan));
    for cpu in 0..plan.cpus {
        kernel.with_queue(cpu, |queue, local| queue.sync(local));
        let settled = kernel.cpus[cpu].queue.epoch().is_settled();
        assert!(
            settled,
            "CPU {cpu} still has debts, long after its last HuC task"
        );
    }
    outcomes
}

impl<'a> Kernel<'a> {
    fn new(plan: &'a Plan) -> Self {
        let cpu = |number| Cpu {
            queue: RunQueue::new(number as u32).unwrap(),
            budget: Budget::default(),
            running: None,
            updated: Nanos::ZERO,
            next_tick: Nanos::ZERO,
            piece_ends: Nanos::ZERO,
            picks: 0,
            watch: Watch::new(number, plan),
        };
        let global = Global::new(plan);
        Self {
            plan,
            is_replay: setting(REPLAY).is_some(),
            rng: Rng::with_seed(plan.seed),
            start: global.clock,
            global,
            cpus: (0..plan.cpus).map(cpu).collect(),
            fair: Fair::new(plan),
            tasks: Vec::new(),
            processes: Vec::new(),
            server: None,
            events: BinaryHeap::new(),
            need_resched: 0,
            outcomes: vec![Outcome::default(); plan.applications.len()],
        }
    }

    fn launch(&mut self) {
        self.start = self.global.clock;
        for cpu in 0..self.plan.cpus {
            self.cpus[cpu].updated = self.start;
            self.after(Nanos::ZERO, Event::Tick { cpu });
        }
        (0..self.plan.applications.len()).for_each(|application| self.start(application));
        self.after(Nanos::ZERO, Event::Report);
    }

    fn after(&mut self, time: Nanos, event: Event) {
        self.events.push(Reverse((self.global.clock + time, event)));
    }

    fn run_until(&mut self, end: Nanos) {
        let end = self.start + end;
        while let Some(&Reverse((time, event))) = self.events.peek().filter(|it| it.0 .0 < end) {
            self.events.pop();
            self.global.clock = time;
            match event {
                Event::Done { cpu, picks } if picks == self.cpus[cpu].picks => self.proceed(cpu),
                Event::Piece { cpu } if time == self.cpus[cpu].piece_ends => self.resched(cpu),
                Event::Timer { task, key } if self.tasks[task].state != State::Dead => {
                    self.tasks[task].called = Some(time);
                    self.wake(task, if key { Cause::Key } else { Cause::Timer });
                }
                Event::Tick { cpu } => self.tick(cpu),
                Event::Report => self.report(),
                _ => {}
            }
            while self.need_resched != 0 {
                self.schedule(self.need_resched.trailing_zeros() as usize);
            }
        }
        self.global.clock = end;
        (0..self.plan.cpus).for_each(|cpu| self.update(cpu));
    }

    fn with_queue<R>(
        &mut self,
        cpu: usize,
        f: impl FnOnce(&mut RunQueue<Heap, Map>, &Local) -> R,
    ) -> R {
        let Cpu { queue, budget, .. } = &mut self.cpus[cpu];
        f(queue, &Local::new(cpu, &self.global, &self.fair, budget))
    }

    /// Gives `f` the run queue of the task's CPU.
    fn with_entity<R>(
        &mut self,
        task: usize,
        f: impl FnOnce(&mut RunQueue<Heap, Map>, &mut Entity<()>, &Local) -> R,
    ) -> R {
        let Task { cpu, entity, .. } = &mut self.tasks[task];
        let Cpu { queue, budget, .. } = &mut self.cpus[*cpu];
        f(
            queue,
            entity,
            &Local::new(*cpu, &self.global, &self.fair, budget),
        )
    }
}
