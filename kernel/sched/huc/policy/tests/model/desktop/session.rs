// SPDX-License-Identifier: GPL-2.0

//! Runs a plan on the model of the kernel.

use super::{
    plan::{Home, Kind, Plan, Script, Step},
    setting,
    watch::{self, Watch},
    REPLAY, TRACE,
};
use crate::{
    kernel::{Config, Kernel, TaskRef},
    ms,
};
use fastrand::Rng;
use huc_policy::{
    class::application::Desktop,
    level::{Level, PerLevel},
    machine::{
        rq::{Queues, Rq},
        Trace,
    },
    rq::{class, watchdog::Stall},
    task::view,
    units::Nanos,
};
use std::{
    cmp::Reverse,
    collections::{BTreeMap, BinaryHeap, VecDeque},
};

/// What an application, or a part of one, got after the warm-up.
#[derive(Clone, Debug, Default)]
pub struct Outcome {
    pub ran_at: PerLevel<Nanos>,
    pub frames: u64,
    pub lost_frames: u64,
    /// For each timer, key or frame, the time from when it was due until the script came round.
    pub responses: Vec<Nanos>,
}

impl Outcome {
    /// Its CPU time, in CPUs.
    pub fn cpus(&self) -> f64 {
        Level::ALL.map(|level| self.cpus_at(level)).iter().sum()
    }

    pub fn cpus_at(&self, level: Level) -> f64 {
        self.ran_at[level].0 as f64 / Plan::MEASURED.0 as f64
    }

    fn add_time(&mut self, ran_at: PerLevel<Nanos>) {
        for level in Level::ALL {
            self.ran_at[level] += ran_at[level];
        }
    }
}

/// Those of each application's parts.
pub type Outcomes = Vec<Vec<Outcome>>;

#[derive(Clone, Copy, PartialEq)]
pub enum Huc {
    /// This is stock Linux.
    Off,
    On,
}

/// Where a thread is in the plan. A child counts as its parent.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub(super) application: usize,
    pub(super) part: usize,
    pub(super) thread: usize,
}

#[derive(Clone, Copy, Eq, Ord, PartialEq, PartialOrd)]
pub(super) enum Event {
    Timer { tid: i32, key: bool },
    Report,
}

/// A thread, as its program knows it.
pub(super) struct Actor {
    pub(super) task: TaskRef,
    pub(super) place: Place,
    /// Whom its exit wakes.
    pub(super) parent: Option<i32>,
    pub(super) script: Script,
    pub(super) next_step: usize,
    /// Any message wakes it.
    pub(super) is_receiving: bool,
    /// The senders of its messages, and of the one that it took last.
    pub(super) inbox: VecDeque<i32>,
    pub(super) client: Option<i32>,
    /// When its frames began, and the number of the latest.
    pub(super) first_frame: Option<Nanos>,
    pub(super) frame: Option<u64>,
    /// When a timer or a key last woke it.
    pub(super) called: Option<Nanos>,
    pub(super) awaits_timer: bool,
}

pub(super) struct Session<'a> {
    pub(super) plan: &'a Plan,
    pub(super) kernel: Kernel,
    /// When the desktop started.
    pub(super) start: Nanos,
    pub(super) actors: BTreeMap<i32, Actor>,
    /// The threads of each application's parts.
    pub(super) threads: Vec<Vec<Vec<TaskRef>>>,
    /// The display server's thread. Without a server in the plan, it never runs.
    pub(super) reporter: TaskRef,
    /// It never runs.
    pub(super) sound_reporter: TaskRef,
    events: BinaryHeap<Reverse<(Nanos, Event)>>,
    outcomes: Outcomes,
}

/// Runs `plan`, unless the watchdog finds a stall.
pub fn measure(plan: &Plan, huc: Huc) -> Result<Outcomes, Stall> {
    let mut session = Session::new(plan, huc, Config::new(1).watchdog);
    let outcomes = session.measure();
    (session.kernel.stall.get()).map_or(Ok(outcomes), |(stall, _)| Err(stall))
}

fn total(parts: Vec<Outcome>) -> Outcome {
    let add = |mut all: Outcome, part: Outcome| {
        all.add_time(part.ran_at);
        all.frames += part.frames;
        all.lost_frames += part.lost_frames;
        all.responses.extend(part.responses);
        all
    };
    parts.into_iter().fold(Outcome::default(), add)
}

/// Runs `plan`, and gives each application's outcome. Panics if [`watch`] or the watchdog, at its
/// shortest timeout, finds a fault.
pub fn run(plan: &Plan) -> Vec<Outcome> {
    let mut session = Session::new(plan, Huc::On, ms(1000));
    let watch = |cpu| Watch::new(cpu, plan, session.start);
    let mut watches: Vec<_> = (0..plan.cpus).map(watch).collect();
    (session.kernel.observer).replace(Some(Box::new(move |cpu, seen| watches[cpu].see(seen))));
    if setting(REPLAY).is_some() {
        println!("{plan}");
    }
    let outcomes: Vec<_> = session.measure().into_iter().map(total).collect();
    if setting(REPLAY).is_some() {
        for (application, outcome) in plan.applications.iter().zip(&outcomes) {
            println!("{} used {:.3} CPUs", application.name, outcome.cpus());
        }
    }
    session.leave_ordinary_work();
    session.run_until(Plan::END + watch::time_to_settle(plan));
    let kernel = &session.kernel;
    assert_eq!(kernel.stall.get(), None, "the watchdog tripped");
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

fn boot(plan: &Plan, watchdog: Nanos, rng: &mut Rng) -> Kernel {
    let mut kernel = Kernel::new(Config {
        tick: plan.tick,
        quantum: plan.quantum.0,
        epoch: plan.settings.epoch,
        other_percent: plan.settings.other_percent,
        watchdog,
        capacity: (4096, 8192, 512),
        ..Config::new(plan.cpus)
    });
    if plan.aged {
        kernel.age(plan.applications.len() as u16, rng.u64(600..730));
    }
    kernel.boot(ms(rng.u32(1..1000)));
    let start = kernel.clock();
    kernel.rng.replace(rng.fork());
    if setting(TRACE).is_some() {
        kernel.tracer.replace(Some(Box::new(move |clock, step| {
            if let Trace::Level { tid, to, .. } = step {
                println!("{} ms: task {tid} goes to {to:?}", (clock - start).millis());
            }
        })));
    }
    kernel
}

impl<'a> Session<'a> {
    fn new(plan: &'a Plan, huc: Huc, watchdog: Nanos) -> Self {
        let mut rng = Rng::with_seed(plan.seed);
        let kernel = boot(plan, watchdog, &mut rng);
        assert!(huc == Huc::Off || kernel.switch_on());
        let parts = plan.applications.iter().map(|it| it.parts.len());
        let mut session = Self {
            plan,
            start: kernel.clock(),
            reporter: kernel.spawn(),
            sound_reporter: kernel.spawn(),
            kernel,
            actors: BTreeMap::new(),
            threads: Vec::new(),
            events: BinaryHeap::new(),
            outcomes: parts.map(|parts| vec![Outcome::default(); parts]).collect(),
        };
        session.kernel.start_asleep(&session.reporter);
        session.kernel.start_asleep(&session.sound_reporter);
        (0..plan.applications.len()).for_each(|index| session.launch(index, &mut rng));
        if huc == Huc::On {
            session.open_reporters();
            session.after(Nanos::ZERO, Event::Report);
        }
        session
    }

    fn measure(&mut self) -> Outcomes {
        self.run_until(Plan::WARM_UP);
        (self.outcomes.iter_mut()).for_each(|parts| parts.fill(Outcome::default()));
        self.run_until(Plan::END);
        self.outcomes.clone()
    }

    /// Makes the first process of the application `index`.
    fn first_process(&self, index: usize) -> TaskRef {
        let planned = &self.plan.applications[index];
        let first = match planned.kind {
            Kind::Server => self.reporter.clone(),
            _ => self.kernel.spawn(),
        };
        match self.threads.get(self.plan.leader(planned)) {
            Some(leader) => first.group.set(leader[0][0].group.get()),
            None => self.kernel.set_group_weight(&first, planned.weight),
        }
        first
    }

    fn launch(&mut self, application: usize, rng: &mut Rng) {
        let (planned, first) = (
            &self.plan.applications[application],
            self.first_process(application),
        );
        self.threads.push(vec![Vec::new(); planned.parts.len()]);
        let parts = planned.parts.iter().enumerate();
        let threads =
            parts.flat_map(|(part, it)| (0..it.threads).map(move |thread| (part, thread)));
        for (number, (part, thread)) in threads.enumerate() {
            let task = match planned.parts[part].home {
                _ if number == 0 => first.clone(),
                Home::Session => self.kernel.spawn(),
                home => self.kernel.fork(&first, home == Home::Thread),
            };
            task.cpu.set(number % self.plan.cpus);
            if planned.kind == Kind::Kernel {
                task.is_kthread.set(true);
                task.allowed.set(1 << task.cpu.get());
            }
            self.kernel.start_asleep(&task);
            self.kernel.set_params(&task, true, planned.nice);
            let place = Place {
                application,
                part,
                thread,
            };
            self.add(&task, place, None, planned.parts[part].script.clone());
            let (tid, key) = (task.tid, false);
            let start = planned.start + Nanos(rng.u64(1..Plan::STAGGER.0));
            self.after(start, Event::Timer { tid, key });
            self.threads[application][part].push(task);
        }
        if setting(TRACE).is_some() {
            println!("{} begins with task {}", planned.name, first.tid);
        }
        // It has drawn before, or it would not be reported.
        if planned.parts[0].script.contains(&Step::Draw) {
            view::contact(&first.thread, &self.kernel);
        }
    }

    pub(super) fn outcome(&mut self, place: Place) -> &mut Outcome {
        &mut self.outcomes[place.application][place.part]
    }

    pub(super) fn add(
        &mut self,
        task: &TaskRef,
        place: Place,
        parent: Option<i32>,
        script: Script,
    ) {
        task.work.set(Nanos::ZERO);
        let actor = Actor {
            task: task.clone(),
            place,
            parent,
            script,
            next_step: 0,
            is_receiving: false,
            inbox: VecDeque::new(),
            client: None,
            first_frame: None,
            frame: None,
            called: None,
            awaits_timer: false,
        };
        self.actors.insert(task.tid, actor);
    }

    pub(super) fn remove(&mut self, tid: i32) {
        let actor = self.actors.remove(&tid).unwrap();
        self.kernel.time_run(&actor.task);
        self.outcome(actor.place).add_time(actor.task.ran_at.take());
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
        for Actor { task, place, .. } in self.actors.values() {
            self.kernel.time_run(task);
            self.outcomes[place.application][place.part].add_time(task.ran_at.take());
        }
    }

    /// Ends all but the busy loops of ordinary applications.
    fn leave_ordinary_work(&mut self) {
        let stays = |actor: &Actor| {
            let is_ordinary =
                self.plan.applications[actor.place.application].kind == Kind::Ordinary;
            is_ordinary && actor.script.len() == 1 && actor.task.level() == Level::Other
        };
        let leaving = self.actors.values().filter(|actor| !stays(actor));
        let leaving: Vec<_> = leaving.map(|actor| actor.task.tid).collect();
        leaving.into_iter().for_each(|tid| self.remove(tid));
    }
}
