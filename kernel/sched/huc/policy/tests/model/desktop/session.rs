// SPDX-License-Identifier: GPL-2.0

//! Runs a plan on the model of the kernel.

use super::{
    plan::{Kind, Plan, Script, Step},
    setting,
    watch::{self, Watch},
    REPLAY,
};
use crate::{
    kernel::{Config, Kernel, TaskRef},
    ms, us,
};
use fastrand::Rng;
use huc_policy::{
    class::application::Desktop,
    level::Level,
    machine::{
        rq::{Queues, Rq},
        Trace,
    },
    rq::class,
    task::view,
    units::Nanos,
};
use std::{
    cmp::Reverse,
    collections::{BTreeMap, BinaryHeap, VecDeque},
};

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
pub(super) enum Event {
    Timer { tid: i32, key: bool },
    Report,
}

/// A thread, as its program knows it.
pub(super) struct Actor {
    pub(super) task: TaskRef,
    pub(super) application: usize,
    /// Whom its exit wakes.
    pub(super) parent: Option<i32>,
    pub(super) script: Script,
    pub(super) next_step: usize,
    /// Any message wakes it.
    pub(super) is_receiving: bool,
    /// The senders of its messages, and of the one that it took last.
    pub(super) inbox: VecDeque<i32>,
    pub(super) client: Option<i32>,
    /// The number of its latest frame.
    pub(super) frame: Option<u64>,
    /// When a timer or a key last woke it.
    pub(super) called: Option<Nanos>,
    /// Its CPU time that is in an outcome already.
    counted: Nanos,
}

pub(super) struct Session<'a> {
    pub(super) plan: &'a Plan,
    pub(super) kernel: Kernel,
    /// When the desktop started.
    pub(super) start: Nanos,
    pub(super) actors: BTreeMap<i32, Actor>,
    /// Each application's threads, in the order of its plan.
    pub(super) threads: Vec<Vec<TaskRef>>,
    /// The display server's thread. Without a server in the plan, it never runs.
    pub(super) reporter: TaskRef,
    events: BinaryHeap<Reverse<(Nanos, Event)>>,
    pub(super) outcomes: Vec<Outcome>,
}

/// Runs `plan`, and gives each application's outcome. Panics if [`watch`] or the watchdog, at its
/// shortest timeout, finds a fault.
pub fn run(plan: &Plan) -> Vec<Outcome> {
    let mut session = Session::new(plan);
    session.run_until(Plan::WARM_UP);
    session.outcomes.fill(Outcome::default());
    session.run_until(Plan::END);
    let outcomes = session.outcomes.clone();
    if setting(REPLAY).is_some() {
        for (application, outcome) in plan.applications.iter().zip(&outcomes) {
            println!("{} used {:.3} CPUs", application.name, outcome.cpus());
        }
    }
    session.leave_ordinary_work();
    session.run_until(Plan::END + watch::time_to_settle(plan));
    let kernel = &session.kernel;
    for cpu in 0..plan.cpus {
        let settled = kernel.with_rq(cpu, |rq| {
            class::sync(&mut **rq, kernel);
            rq.peek().epoch().is_settled()
        });
        assert!(
            settled == Some(true),
            "CPU {cpu} still has debts, long after its last HuC task"
        );
    }
    outcomes
}

fn boot(plan: &Plan, rng: &mut Rng) -> Kernel {
    let mut kernel = Kernel::new(Config {
        tick: plan.tick,
        quantum: plan.quantum.0,
        epoch: plan.settings.epoch,
        other_percent: plan.settings.other_percent,
        watchdog: ms(1000),
        capacity: (4096, 8192, 512),
        ..Config::new(plan.cpus)
    });
    if plan.aged {
        kernel.age(plan.applications.len() as u16, rng.u64(600..730));
    }
    kernel.boot(ms(rng.u32(1..1000)));
    let start = kernel.clock();
    let mut watches: Vec<_> = (0..plan.cpus)
        .map(|cpu| Watch::new(cpu, plan, start))
        .collect();
    (kernel.observer).replace(Some(Box::new(move |cpu, seen| watches[cpu].see(seen))));
    if setting(REPLAY).is_some() {
        println!("{plan:?}");
        kernel.tracer.replace(Some(Box::new(move |clock, step| {
            if let Trace::Level { tid, to, .. } = step {
                println!("{} ms: task {tid} goes to {to:?}", (clock - start).millis());
            }
        })));
    }
    assert!(kernel.switch_on());
    kernel
}

impl<'a> Session<'a> {
    fn new(plan: &'a Plan) -> Self {
        let mut rng = Rng::with_seed(plan.seed);
        let kernel = boot(plan, &mut rng);
        let mut session = Self {
            plan,
            start: kernel.clock(),
            reporter: kernel.spawn(),
            kernel,
            actors: BTreeMap::new(),
            threads: Vec::new(),
            events: BinaryHeap::new(),
            outcomes: vec![Outcome::default(); plan.applications.len()],
        };
        session.kernel.start_asleep(&session.reporter);
        session.open_reporter();
        (0..plan.applications.len()).for_each(|index| session.launch(index, &mut rng));
        session.after(Nanos::ZERO, Event::Report);
        session
    }

    fn launch(&mut self, index: usize, rng: &mut Rng) {
        let planned = &self.plan.applications[index];
        let first = match planned.kind {
            Kind::Server => self.reporter.clone(),
            _ => self.kernel.spawn(),
        };
        let mut threads = vec![first.clone()];
        threads.resize_with(planned.threads.len(), || self.kernel.fork(&first, true));
        for (number, (task, script)) in threads.iter().zip(&planned.threads).enumerate() {
            task.cpu.set(number % self.plan.cpus);
            if matches!(planned.kind, Kind::Kernel { .. }) {
                task.is_kthread.set(true);
                task.allowed.set(1 << task.cpu.get());
            }
            self.kernel.start_asleep(task);
            self.add(task, index, None, script.clone());
            let (tid, key) = (task.tid, false);
            self.after(us(rng.u32(1..100_000)), Event::Timer { tid, key });
        }
        if setting(REPLAY).is_some() {
            println!("{} begins with task {}", planned.name, first.tid);
        }
        // It has drawn before, or it would not be reported.
        if planned.threads[0].contains(&Step::Draw) {
            view::contact(&first.thread, &self.kernel);
        }
        self.threads.push(threads);
    }

    pub(super) fn add(
        &mut self,
        task: &TaskRef,
        application: usize,
        parent: Option<i32>,
        script: Script,
    ) {
        task.work.set(Nanos::ZERO);
        let actor = Actor {
            task: task.clone(),
            application,
            parent,
            script,
            next_step: 0,
            is_receiving: false,
            inbox: VecDeque::new(),
            client: None,
            frame: None,
            called: None,
            counted: Nanos::ZERO,
        };
        self.actors.insert(task.tid, actor);
    }

    pub(super) fn remove(&mut self, tid: i32) {
        let actor = self.actors.remove(&tid).unwrap();
        self.outcomes[actor.application].ran += self.kernel.time_run(&actor.task) - actor.counted;
        self.kernel.exit(&actor.task);
    }

    pub(super) fn after(&mut self, time: Nanos, event: Event) {
        self.events
            .push(Reverse((self.kernel.clock() + time, event)));
    }

    fn run_until(&mut self, end: Nanos) {
        let end = self.start + end;
        loop {
            let next = self.events.peek().map(|it| it.0).filter(|it| it.0 < end);
            if let Some(task) = self.kernel.run_until(next.map_or(end, |it| it.0)) {
                self.proceed(&task);
                continue;
            }
            let Some((_, event)) = next else { break };
            self.events.pop();
            match event {
                Event::Timer { tid, key } => self.call(tid, key),
                Event::Report => self.report(),
            }
        }
        for actor in self.actors.values_mut() {
            let ran = self.kernel.time_run(&actor.task);
            self.outcomes[actor.application].ran +=
                ran - std::mem::replace(&mut actor.counted, ran);
        }
        assert_eq!(self.kernel.stall.get(), None, "the watchdog tripped");
    }

    /// Ends all but the busy loops of ordinary applications.
    fn leave_ordinary_work(&mut self) {
        let stays = |actor: &Actor| {
            let is_ordinary = self.plan.applications[actor.application].kind == Kind::Ordinary;
            is_ordinary && actor.script.len() == 1 && actor.task.level() == Level::Other
        };
        let leaving = self.actors.values().filter(|actor| !stays(actor));
        let leaving: Vec<_> = leaving.map(|actor| actor.task.tid).collect();
        leaving.into_iter().for_each(|tid| self.remove(tid));
    }
}
