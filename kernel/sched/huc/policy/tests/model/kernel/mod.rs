// SPDX-License-Identifier: GPL-2.0

//! A model of Linux, which calls the policy wherever `class.c` and the hooks do, and decides nothing
//! for it.
//!
//! It is driven by events, and a context switch takes no time. A lock is a `RefCell`, so taking one
//! twice panics, as does taking a `pi_lock` inside an rq lock.

mod age;
mod cpu;
mod eevdf;
mod fair;
mod fair_balance;
pub mod memory;
mod pages;
mod rq;
mod scheduler;
mod task;

pub use cpu::Core;
pub use fair::nice_weight;
pub use task::{Task, TaskRef};

use crate::ms;
use cpu::Cpu;
use fair::Fair;
use huc_policy::{
    class::application::{Application, Desktop},
    control::{
        controller::Controller,
        pass::{Capacity, Tally},
    },
    cpu::quantum::Quantum,
    event::{Event, Events},
    graph::{
        pdg::Decay,
        wakeup::{Traits, WakeLog},
    },
    level::{Level, Levels},
    machine::{rq::Fault, Machine, Trace},
    rating::Ratings,
    rq::watchdog::Stall,
    standing::loan::{Account, Context},
    state::{
        accounts::{Accounts, REPORTERS, TABLE},
        global::Global,
    },
    stutter::journal::Journal,
    units::{Nanos, NodeId},
    Store, Word,
};
use memory::{Heap, Number};
use std::{
    cell::{Cell, OnceCell, RefCell},
    cmp::Reverse,
    collections::{BTreeMap, BinaryHeap},
    rc::Rc,
};

/// The hardware and the tunables.
#[derive(Clone, Debug)]
pub struct Config {
    pub cores: Vec<Core>,
    /// The cores are alike, and their speeds only an order of preference.
    pub is_ranked: bool,
    pub tick: Nanos,
    pub quantum: Nanos,
    pub epoch: Nanos,
    pub other_percent: u32,
    pub watchdog: Nanos,
    /// The nodes, edges and pairs of the graph's tables.
    pub capacity: (usize, usize, usize),
}

impl Config {
    /// So many like CPUs, with the default tunables.
    pub fn new(cpus: usize) -> Self {
        Self {
            cores: (0..cpus).map(Core::new).collect(),
            is_ranked: false,
            tick: ms(1),
            quantum: ms(2),
            epoch: ms(10),
            other_percent: 10,
            watchdog: ms(5000),
            capacity: (64, 128, 64),
        }
    }
}

/// A time in which nothing changed on a CPU.
pub struct Interval {
    pub end: Nanos,
    pub time: Nanos,
    pub running: Option<Level>,
    /// The levels that had work.
    pub backlog: Levels,
}

/// Something that has happened on a CPU.
pub enum Seen {
    Interval(Interval),
    /// A task has woken at this level.
    Woke(Level),
    /// This level has run out of work.
    Emptied(Level),
    /// A task at this level has given time away.
    Spun(Level),
    /// A task at this level has waited for so long.
    Waited(Level, Nanos),
}

type Observer = Box<dyn FnMut(usize, Seen)>;
type Tracer = Box<dyn FnMut(Nanos, Trace<'_>)>;

pub struct Kernel {
    pub config: Config,
    clock: Rc<Cell<Nanos>>,
    global: Global<Number>,
    applications: [OnceCell<Vec<Application<Number>>>; REPORTERS + 1],
    pub controller: RefCell<Controller<Self>>,
    pub journal: RefCell<Journal<Heap>>,
    cpus: Vec<Cpu>,
    fair: Rc<RefCell<Fair>>,
    tasks: RefCell<BTreeMap<i32, TaskRef>>,
    last_tid: Cell<i32>,
    timers: RefCell<BinaryHeap<Reverse<(Nanos, scheduler::Timer)>>>,
    /// A bit for each CPU that is to pick again.
    need_resched: Cell<u64>,
    /// How many rq locks are held.
    rq_locks: Cell<u32>,
    /// When the watchdog is to look again before the next pass.
    recheck_at: Cell<Nanos>,
    /// For the fair class's balancing.
    pub rng: RefCell<fastrand::Rng>,
    pub fault: Cell<Option<Fault>>,
    pub memory: Cell<huc_policy::memory::State>,
    /// What the watchdog has found, and when.
    pub stall: Cell<Option<(Stall, Nanos)>>,
    pub observer: RefCell<Option<Observer>>,
    pub tracer: RefCell<Option<Tracer>>,
}

impl Kernel {
    /// One that has been up for a minute, with HuC off.
    pub fn new(config: Config) -> Self {
        let kernel = Self {
            clock: Rc::new(Cell::new(ms(60_000))),
            global: Global::OFF,
            applications: std::array::from_fn(|_| OnceCell::new()),
            journal: RefCell::new(Journal::new().unwrap()),
            controller: RefCell::new(Controller::new().unwrap()),
            cpus: (0..config.cores.len()).map(Cpu::new).collect(),
            fair: Rc::new(RefCell::new(Fair::new(config.cores.len(), config.tick))),
            tasks: RefCell::default(),
            last_tid: Cell::new(0),
            timers: RefCell::default(),
            need_resched: Cell::new(0),
            rq_locks: Cell::new(0),
            recheck_at: Cell::default(),
            rng: RefCell::new(fastrand::Rng::with_seed(1)),
            fault: Cell::new(None),
            memory: Cell::default(),
            stall: Cell::new(None),
            observer: RefCell::default(),
            tracer: RefCell::default(),
            config,
        };
        kernel.applications[REPORTERS].get_or_init(|| Heap::array(TABLE).unwrap());
        kernel
    }

    /// Says whether there was the memory for that.
    pub fn switch_on(&self) -> bool {
        let (nodes, edges, pairs) = self.config.capacity;
        let capacity = Capacity {
            nodes,
            edges,
            pairs,
        };
        let mut controller = self.controller.borrow_mut();
        controller.start(capacity, || (), self).is_ok()
    }

    pub fn switch_off(&self) {
        self.controller.borrow_mut().stop(|| (), self);
    }

    /// How often `event` has been counted, on all CPUs.
    pub fn counted(&self, event: Event) -> u64 {
        self.cpus.iter().map(|it| it.state.events.get(event)).sum()
    }

    pub fn take_tally(&self) -> Tally {
        self.controller.borrow_mut().take_tally()
    }

    fn show(&self, cpu: usize, seen: impl FnOnce() -> Seen) {
        if let Some(observer) = &mut *self.observer.borrow_mut() {
            observer(cpu, seen());
        }
    }
}

impl Events for Kernel {
    fn count(&self, event: Event) {
        self.cpus[0].state.events.count(event);
    }
}

impl Context for Kernel {
    fn now(&self) -> Nanos {
        Nanos(self.clock().0 - self.clock().0 % self.config.tick.0)
    }

    fn meter(&self, account: Account) -> u64 {
        self.application(account).map_or(0, |it| it.meter.get())
    }

    fn allowance(&self) -> Nanos {
        ms(1500)
    }

    fn top(&self) -> Ratings {
        self.global.top()
    }
}

impl Desktop for Kernel {
    type Word = Number;

    fn clock(&self) -> Nanos {
        self.clock.get()
    }

    fn application(&self, account: Account) -> Option<&Application<Number>> {
        let (slot, place) = Accounts::locate(account);
        self.applications.get(slot)?.get()?.get(place)
    }
}

impl Machine for Kernel {
    fn global(&self) -> &Global<Number> {
        &self.global
    }

    fn tick(&self) -> Nanos {
        self.config.tick
    }

    fn quantum(&self) -> Quantum {
        Quantum(self.config.quantum)
    }

    fn epoch(&self) -> Nanos {
        self.config.epoch
    }

    fn other_percent(&self) -> u32 {
        self.config.other_percent
    }

    fn decay(&self) -> Decay {
        Decay::Exponential
    }

    fn watchdog_timeout(&self) -> Nanos {
        self.config.watchdog
    }

    fn make_applications(&self, accounts: Accounts) -> Option<()> {
        let table = &self.applications[accounts.0];
        if table.get().is_none() {
            table.set(Heap::array(TABLE)?).ok();
        }
        Some(())
    }

    fn log_wakeup(
        &self,
        (_, cpu): (&Task, usize),
        (from, to): (NodeId, NodeId),
        traits: Traits,
        rated: bool,
    ) {
        if let Some(log) = &mut *self.cpus[cpu].log.borrow_mut() {
            log.record(from, to, traits, rated);
        }
    }

    fn swap_log(&self, cpu: usize, log: Option<WakeLog<Heap>>) -> Option<WakeLog<Heap>> {
        self.cpus[cpu].log.replace(log)
    }

    fn with_journal<R>(&self, f: impl FnOnce(&mut Journal<Heap>) -> R) -> Option<R> {
        Some(f(&mut self.journal.borrow_mut()))
    }

    fn date(&self) -> Nanos {
        self.clock()
    }

    fn trace(&self, step: Trace<'_>) {
        if let Some(tracer) = &mut *self.tracer.borrow_mut() {
            tracer(self.clock(), step);
        }
    }
}
