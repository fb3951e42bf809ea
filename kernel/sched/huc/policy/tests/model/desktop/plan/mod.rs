// SPDX-License-Identifier: GPL-2.0

//! What a desktop consists of: a machine, and applications whose threads follow scripts.

pub mod applications;
pub mod random;

use crate::ms;
use huc_policy::{
    cpu::{quantum::Quantum, shares::Settings},
    units::Nanos,
};
use std::{fmt, ops::Range, rc::Rc};

/// What a thread does, over and over.
pub type Script = Rc<[Step]>;

#[derive(Clone, Debug, PartialEq)]
pub enum Step {
    Run(Nanos),
    Sleep(Nanos),
    /// Sleeps until the next multiple of this period. One that has gone by is a lost frame.
    Frame(Nanos),
    /// Sleeps for this long, and is woken by a key.
    Key(Nanos),
    Yield,
    /// Sends a message to the application's thread of this number.
    Send(usize),
    /// Takes a message, or sleeps until there is one.
    Receive,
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

#[derive(Clone, Debug, PartialEq)]
pub enum Kind {
    /// Kernel threads, bound to the CPUs in turn.
    Kernel {
        busy: bool,
    },
    Ordinary,
    /// The display server, which is the reporter.
    Server,
    Reported {
        /// C_tout.
        output: u32,
        /// When it gets input, from the start of the run.
        input: Range<Nanos>,
    },
}

#[derive(Clone)]
pub struct Application {
    pub name: &'static str,
    pub kind: Kind,
    pub threads: Vec<Script>,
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

impl Plan {
    /// Long enough to tell what rests from what does not. Only [`super::watch`] looks at it.
    pub const WARM_UP: Nanos = ms(4000);
    /// A whole number of the rounds in which limited applications have their retests.
    pub const MEASURED: Nanos = ms(4000);
    pub const END: Nanos = Nanos(Self::WARM_UP.0 + Self::MEASURED.0);

    pub const SETTINGS: Settings = Settings {
        epoch: ms(10),
        other_percent: 10,
        no_display: false,
    };
    pub const QUANTUM: Quantum = Quantum(ms(2));

    /// Adds an application, and gives its index.
    pub fn add(&mut self, application: Application) -> usize {
        self.applications.push(application);
        self.applications.len() - 1
    }

    pub fn has_default_tunables(&self) -> bool {
        let tunables = |it: Settings| (it.epoch, it.other_percent, it.no_display);
        tunables(self.settings) == tunables(Self::SETTINGS) && self.quantum.0 == Self::QUANTUM.0
    }
}

impl fmt::Debug for Application {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\n{} {:?}", self.name, self.kind)?;
        let mut alike = self.threads.chunk_by(|a, b| a == b);
        alike.try_for_each(|all| write!(f, "\n    {} x {:?}", all.len(), all[0]))
    }
}
