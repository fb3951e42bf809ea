// SPDX-License-Identifier: GPL-2.0

//! What a desktop consists of: a machine, and applications whose threads follow scripts.

pub mod applications;
pub mod everyday;
pub mod random;
mod text;

use crate::ms;
use huc_policy::{
    class::grade::Stock,
    cpu::{quantum::Quantum, shares::Settings},
    units::Nanos,
};
use std::{ops::Range, rc::Rc};

/// What a thread does, over and over.
pub type Script = Rc<[Step]>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Step {
    Run(Nanos),
    Sleep(Nanos),
    /// Sleeps until its next frame, at this period. One that has gone by is a lost frame.
    Frame(Nanos),
    /// Sleeps for this long, and is woken by a key.
    Key(Nanos),
    Yield,
    /// Sends a message to each thread of the application's part of this number.
    Send(usize),
    /// Sends one to the next thread of its own part.
    Pass,
    /// Takes a message, or sleeps until there is one.
    Receive,
    /// Takes as many as the part of this number has threads.
    Collect(usize),
    /// Takes all that have come. A thread that does this is also woken by them from a timed sleep,
    /// as an event loop is, and then sleeps on.
    Drain,
    /// Makes a round trip to the display server.
    Draw,
    /// Ends the round trip of the last message's sender.
    Reply,
    /// Starts a process that runs for this long, and waits for it.
    Fork(Nanos),
    /// The same with a thread.
    Spawn(Nanos),
    Exit,
}

/// What the reporters see of an application.
#[derive(Clone, Debug, PartialEq)]
pub struct Shown {
    /// C_tout.
    pub output: u32,
    /// The pixels that one frame changes, or zero if the reporter does not say.
    pub area: u32,
    /// The sound reporter rates it.
    pub heard: bool,
    /// When it gets input, from the start of the run.
    pub input: Range<Nanos>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Kind {
    /// Kernel threads, bound to the CPUs in turn.
    Kernel,
    Ordinary,
    /// The display server, which is a reporter.
    Server,
    Reported(Shown),
}

/// What a program would do with a CPU to itself. Only the tests know this, and never the policy.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Work {
    /// It would finish what it has to do, and sleep by itself for at least half of the time.
    Rests,
    /// It would sleep for less than that, so that either verdict on it is right.
    HardlyRests,
    /// It would take all that it is offered.
    Busy,
    /// It is busy once, after its session has been quiet, and then exits.
    Job,
    /// Its CPU time says nothing of what it gets done.
    Unknown,
}

/// How a thread is related to its application's first.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Home {
    Thread,
    /// A child, in the same process session.
    Process,
    /// A process in a session of its own.
    Session,
}

/// Threads of an application that follow the same script.
#[derive(Clone, Debug)]
pub struct Part {
    pub name: &'static str,
    pub work: Work,
    pub home: Home,
    pub threads: usize,
    pub script: Script,
}

#[derive(Clone, Debug)]
pub struct Application {
    pub name: &'static str,
    pub kind: Kind,
    /// The first thread of the first part leads the process that is reported.
    pub parts: Vec<Part>,
    /// When its threads first wake, give or take [`Plan::STAGGER`].
    pub start: Nanos,
    /// Applications with the same number share a process session, and so a group in the fair class.
    pub session: usize,
    /// That group's, if this is its first application. 1024 is a `cpu.weight` of 100.
    pub weight: u32,
    pub nice: i32,
}

#[derive(Clone, Debug)]
pub struct Plan {
    pub cpus: usize,
    pub tick: Nanos,
    pub settings: Settings,
    pub quantum: Quantum,
    /// The machine has spent a year on tasks that yield.
    pub aged: bool,
    /// For the choices that are made during the run.
    pub seed: u64,
    /// Without a server, drawing takes no time.
    pub applications: Vec<Application>,
}

impl Part {
    pub fn new(name: &'static str, work: Work, threads: usize, script: &[Step]) -> Self {
        Self {
            name,
            work,
            home: Home::Thread,
            threads,
            script: script.into(),
        }
    }

    pub fn at(self, home: Home) -> Self {
        Self { home, ..self }
    }

    /// The CPU time that one thread needs to go through its script.
    pub fn round(&self) -> Nanos {
        let times = self.script.iter().map(|step| match step {
            Step::Run(time) | Step::Fork(time) | Step::Spawn(time) => time.0,
            _ => 0,
        });
        Nanos(times.sum())
    }
}

impl Application {
    pub fn new(name: &'static str, kind: Kind, first: Part) -> Self {
        Self {
            name,
            kind,
            parts: vec![first],
            start: Nanos::ZERO,
            session: 0,
            weight: Stock::EQUAL,
            nice: 0,
        }
    }

    pub fn with(mut self, part: Part) -> Self {
        self.parts.push(part);
        self
    }
}

impl Plan {
    /// Long enough to tell what rests from what does not. Only [`super::watch`] looks at it.
    pub const WARM_UP: Nanos = ms(4000);
    /// A whole number of the periods in which one application has its chance.
    pub const MEASURED: Nanos = ms(4000);
    pub const END: Nanos = Nanos(Self::WARM_UP.0 + Self::MEASURED.0);
    /// Each thread starts up to so much later than its application.
    pub const STAGGER: Nanos = ms(100);

    pub const SETTINGS: Settings = Settings {
        epoch: ms(10),
        other_percent: 10,
        no_display: false,
    };
    pub const QUANTUM: Quantum = Quantum(ms(2));

    /// A machine with the default tunables, on which nothing runs.
    pub fn new(cpus: usize) -> Self {
        Self {
            cpus,
            tick: ms(1),
            settings: Self::SETTINGS,
            quantum: Self::QUANTUM,
            aged: false,
            seed: 0,
            applications: Vec::new(),
        }
    }

    /// Adds an application in a session of its own, and gives its index.
    pub fn add(&mut self, application: Application) -> usize {
        let session = self.applications.len();
        self.applications.push(Application {
            session,
            ..application
        });
        session
    }

    /// The application that was the first in the session of `application`.
    pub fn leader(&self, application: &Application) -> usize {
        let mut all = self.applications.iter();
        (all.position(|it| it.session == application.session)).unwrap()
    }

    pub fn has_default_tunables(&self) -> bool {
        let tunables = |it: Settings| (it.epoch, it.other_percent, it.no_display);
        tunables(self.settings) == tunables(Self::SETTINGS) && self.quantum.0 == Self::QUANTUM.0
    }
}
