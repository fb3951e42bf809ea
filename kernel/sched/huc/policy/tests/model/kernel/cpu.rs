// SPDX-License-Identifier: GPL-2.0

//! The CPUs, their topology, and the masks of `cpus.c`.

use super::{
    memory::{Heap, Number},
    rq::Map,
    Kernel, Task, TaskRef,
};
use huc_policy::{
    class::application::Desktop,
    cpu::{
        placement::{Distance, Need},
        run_queue::RunQueue,
    },
    graph::wakeup::WakeLog,
    machine::{
        cpu::{Activity, Cpus, Mark, Set},
        task::{Class, Task as _},
    },
    state::cpu::CpuState,
    units::Nanos,
};
use std::cell::{Cell, RefCell};

/// `HUC_SAMPLE`.
const SAMPLE: usize = 8;

/// Where one CPU is. Two that have the same number for something share that.
#[derive(Clone, Copy, Debug)]
pub struct Core {
    pub core: usize,
    pub cache: usize,
    pub node: usize,
    pub speed: u32,
}

impl Core {
    pub fn new(core: usize) -> Self {
        Self {
            core,
            cache: 0,
            node: 0,
            speed: 0,
        }
    }
}

pub(super) struct Cpu {
    pub(super) state: CpuState<Number>,
    pub(super) queue: RefCell<RunQueue<Heap, Map>>,
    pub(super) log: RefCell<Option<WakeLog<Heap>>>,
    pub(super) idle: TaskRef,
    pub(super) running: RefCell<TaskRef>,
    /// The real-time tasks, of which the first runs.
    pub(super) realtime: RefCell<Vec<TaskRef>>,
    /// The tasks of HuC's class.
    pub(super) queued: Cell<usize>,
    pub(super) marks: [Cell<bool>; 3],
    /// Up to when the running task has been charged.
    pub(super) updated: Cell<Nanos>,
    pub(super) next_tick: Cell<Nanos>,
    pub(super) piece_ends: Cell<Nanos>,
    /// When the fair class's running task is to make way, if others wait.
    pub(super) slice_ends: Cell<Nanos>,
    /// The part of its time that the classes above the fair one have lately used.
    pub(super) used_above: Cell<f64>,
    pub(super) push_soon: Cell<bool>,
    /// The task that the stopper is to move, and where.
    pub(super) evict: Cell<Option<(i32, usize)>>,
}

impl Cpu {
    pub(super) fn new(number: usize) -> Self {
        let idle = Task::nobody(0);
        idle.class.set(Class::Idle);
        idle.cpu.set(number);
        Self {
            state: CpuState::default(),
            queue: RefCell::new(RunQueue::new(number as u32).unwrap()),
            log: RefCell::default(),
            running: RefCell::new(idle.clone()),
            idle,
            realtime: RefCell::default(),
            queued: Cell::new(0),
            marks: Default::default(),
            updated: Cell::default(),
            next_tick: Cell::default(),
            piece_ends: Cell::default(),
            slice_ends: Cell::default(),
            used_above: Cell::default(),
            push_soon: Cell::new(false),
            evict: Cell::new(None),
        }
    }
}

impl Kernel {
    pub fn running(&self, cpu: usize) -> TaskRef {
        self.cpus[cpu].running.borrow().clone()
    }

    pub fn is_running(&self, task: &Task) -> bool {
        std::ptr::eq(&**self.cpus[task.cpu.get()].running.borrow(), task)
    }

    pub fn is_marked(&self, cpu: usize, mark: Mark) -> bool {
        self.cpus[cpu].marks[mark as usize].get()
    }

    pub(super) fn is_idle(&self, cpu: usize) -> bool {
        self.activity(cpu) == Activity::Idle
    }

    /// Every CPU, beginning with `first`.
    pub(super) fn cpus_from(&self, first: usize) -> impl Iterator<Item = usize> {
        (first..self.cpus.len()).chain(0..first)
    }

    fn is_in(&self, cpu: usize, set: Set, home: usize) -> bool {
        let is_free = !self.is_marked(cpu, Mark::Taken);
        match set {
            Set::Near => is_free && self.distance(cpu, home) == Distance::Cache,
            Set::Far => is_free && self.distance(cpu, home) != Distance::Cache,
            Set::Fast => is_free && !self.is_marked(cpu, Mark::Slow),
            Set::Slow => is_free && self.is_marked(cpu, Mark::Slow),
            Set::Taken => !is_free,
            Set::Overloaded => self.is_marked(cpu, Mark::Overloaded),
        }
    }
}

impl Cpus for Kernel {
    fn cpus(&self) -> impl Iterator<Item = usize> {
        0..self.cpus.len()
    }

    fn number(cpu: usize) -> u32 {
        cpu as u32
    }

    fn cpu(&self, number: u32) -> Option<usize> {
        Some(number as usize).filter(|&cpu| cpu < self.cpus.len())
    }

    fn cpu_state(&self, cpu: usize) -> Option<&CpuState<Number>> {
        Some(&self.cpus[cpu].state)
    }

    fn activity(&self, cpu: usize) -> Activity {
        if !self.cpus[cpu].realtime.borrow().is_empty() {
            Activity::Above
        } else if self.cpus[cpu].queued.get() + self.fair.borrow().len(cpu) > 0 {
            Activity::Busy
        } else {
            Activity::Idle
        }
    }

    fn shares_core(&self, cpu: usize) -> bool {
        let cores = &self.config.cores;
        // The threads of a core have neighbouring numbers.
        let near = cpu.saturating_sub(1)..cores.len().min(cpu + 2);
        let mut siblings = near.filter(|&it| it != cpu && cores[it].core == cores[cpu].core);
        siblings.any(|sibling| !self.is_idle(sibling))
    }

    fn distance(&self, a: usize, b: usize) -> Distance {
        match (self.config.cores[a], self.config.cores[b]) {
            (a, b) if a.cache == b.cache => Distance::Cache,
            (a, b) if a.node == b.node => Distance::Node,
            _ => Distance::Remote,
        }
    }

    fn speed(&self, cpu: usize) -> u32 {
        self.config.cores[cpu].speed
    }

    /// Hybrids with SMT have only ranks, as on x86.
    fn capacity(&self, cpu: usize) -> u32 {
        let cores = &self.config.cores;
        match self.is_hybrid() && cores.windows(2).all(|it| it[0].core != it[1].core) {
            true => cores[cpu].speed,
            false => Need::WHOLE,
        }
    }

    fn utilisation(&self, cpu: usize) -> u32 {
        let tasks = self.tasks.borrow();
        let here = (tasks.values()).filter(|it| it.cpu.get() == cpu && it.is_runnable());
        here.map(|it| it.need().util).sum()
    }

    fn is_hybrid(&self) -> bool {
        !self.config.is_ranked && self.config.cores.iter().any(|core| core.speed > 0)
    }

    fn may_take(&self, cpu: usize, task: &Task) -> bool {
        task.allowed.get() & (1 << cpu) != 0
    }

    fn sample(&self, home: usize, set: Set, task: Option<&Task>) -> impl Iterator<Item = usize> {
        let ticks = (self.clock().0 / self.config.tick.0) as usize;
        let first = match self.cpus.len() {
            ..=SAMPLE => 0,
            cpus => (home + ticks * SAMPLE) % cpus,
        };
        let is_allowed = |cpu| task.is_none_or(|task| self.may_take(cpu, task));
        let cpus = self.cpus_from(first);
        let mut found =
            cpus.filter(|&it| it != home && self.is_in(it, set, home) && is_allowed(it));
        [(); SAMPLE].map(|()| found.next()).into_iter().flatten()
    }

    fn mark(&self, cpu: usize, mark: Mark, on: bool) {
        self.cpus[cpu].marks[mark as usize].set(on);
    }

    fn move_running(&self, from: usize, to: usize) {
        self.cpus[from]
            .evict
            .set(Some((self.running(from).tid, to)));
        self.resched(from);
    }
}
