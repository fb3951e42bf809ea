// SPDX-License-Identifier: GPL-2.0

//! Switches HuC off if a runnable task stalls.
//!
//! It runs from a timer and needs no thread, so it works whichever tasks have stalled. Time that
//! real-time tasks take does not count: the user asked for that.

use super::{
    rq::context::Local,
    state::{percpu::PerCpu, stats, switch, tunables},
    task::promotion,
};
use crate::{
    policy::{level::Level, units::Nanos},
    sys::{cpu::Cpu, rq::Rq, system},
};
use kernel::{
    fmt,
    prelude::*,
    sync::{
        aref::ARef,
        atomic::{Atomic, Relaxed},
    },
    task::Task,
};

/// Bounds the time with interrupts off: how many tasks of one level are checked.
const CHECKED: usize = 256;

/// The last [`Stall`], packed; zero if there has been none since HuC was switched on.
static LAST_WORD: [Atomic<u32>; 4] = [const { Atomic::new(0) }; 4];

#[derive(Clone, Copy)]
pub(crate) struct Stall {
    cpu: u32,
    level: Level,
    /// Zero for OTHER as a whole.
    pid: i32,
    millis: u32,
}

impl Stall {
    pub(crate) fn last() -> Option<Self> {
        let [cpu, level, pid, millis] = LAST_WORD.each_ref().map(|word| word.load(Relaxed));
        let (level, pid) = (Level::from_u32(level)?, pid as i32);
        (millis > 0).then_some(Self {
            cpu,
            level,
            pid,
            millis,
        })
    }

    fn record(self) {
        let words = [self.cpu, self.level as u32, self.pid as u32, self.millis];
        for (slot, word) in LAST_WORD.iter().zip(words) {
            slot.store(word, Relaxed);
        }
    }
}

impl fmt::Display for Stall {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.pid {
            0 => write!(f, "ordinary tasks")?,
            pid => write!(f, "task {pid} at level {}", self.level.name())?,
        }
        write!(f, " waited {} ms for CPU {}", self.millis, self.cpu)
    }
}

/// Forgets the last stall.
pub(crate) fn rearm() {
    LAST_WORD.iter().for_each(|word| word.store(0, Relaxed));
}

pub(crate) fn check() {
    if !switch::is_active() {
        return;
    }
    let Some(stall) = Cpu::all().find_map(find_stall) else {
        return;
    };
    stall.record();
    switch::set_active(false);
    Cpu::all().for_each(evict);
    stats::WATCHDOG_TRIPS.add(1);
    pr_err!("watchdog: {stall}; switching off\n");
}

fn find_stall(cpu: Cpu) -> Option<Stall> {
    if PerCpu::of(cpu)?.census().tasks.total() == 0 {
        return None;
    }
    let (level, pid, waited) = Rq::with(cpu, |rq| longest_wait(&mut rq.0))??;
    Some(Stall {
        cpu: cpu.number(),
        level,
        pid,
        millis: u32::try_from(waited.millis()).unwrap_or(u32::MAX),
    })
}

/// Finds a wait on `rq` that the load does not account for.
fn longest_wait(rq: &mut Rq<'_>) -> Option<(Level, i32, Nanos)> {
    let (cpu, timeout) = (Local::of(rq), tunables::watchdog_timeout());
    rq.queue().sync(&cpu);
    let queue = rq.peek();
    let whole_level = |level: Level| {
        let is_late = queue.level_overdue(level, system::TICK, &cpu) > timeout;
        let waited = is_late.then(|| queue.epoch().unserved(level))?;
        let first = queue.tasks(level.public(), 1).next();
        Some((level.public(), first.map_or(0, Task::pid), waited))
    };
    let one_task = |level: Level| {
        for task in queue.tasks(level, CHECKED).take(CHECKED) {
            let entity = rq.peek_entity(task).filter(|_| !rq.is_running(task));
            let late = entity.and_then(|it| queue.overdue(it, system::TICK, &cpu));
            if let Some(late) = late.filter(|&late| late > timeout) {
                return Some((level.public(), task.pid(), late));
            }
        }
        None
    };
    let stalled = Level::ALL.into_iter().find_map(whole_level);
    stalled.or_else(|| queue.occupied().iter().find_map(one_task))
}

/// Returns the tasks that are queued on `cpu` to the fair class. The others go when they wake.
fn evict(cpu: Cpu) {
    let first = |rq: &Rq<'_>| -> Option<ARef<Task>> {
        let level = rq.peek().occupied().first()?;
        rq.peek().tasks(level, 1).next().map(ARef::from)
    };
    let queued = |rq: &Rq<'_>| Level::QUEUES.map(|level| rq.peek().len(level)).iter().sum();
    for _ in 0..Rq::with(cpu, |rq| queued(&rq.0)).unwrap_or(0u32) {
        if let Some(task) = Rq::with(cpu, |rq| first(&rq.0)).flatten() {
            promotion::review(&task);
        }
    }
}
