// SPDX-License-Identifier: GPL-2.0

//! Switches HuC off if a runnable task stalls.
//!
//! It runs from a timer and needs no thread, so it works whichever tasks have stalled. Time that
//! real-time tasks take does not count: the user asked for that.

use super::{class, percpu::PerCpu, promotion, stats, tunables, world};
use crate::{
    policy::{
        epoch::WHOLE,
        level::{Level, Levels},
        quantum::Weight,
        units::Nanos,
    },
    sys::{cpu::Cpu, rq::Rq},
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

/// A bit for each [`Level`] that the class is to ignore.
#[cfg(CONFIG_SCHED_HUC_FAULT_INJECTION)]
pub(crate) static INJECTED: Atomic<u32> = Atomic::new(0);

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

/// The level to run: `due`, unless a test has asked for that one to stall.
#[inline]
#[cfg_attr(not(CONFIG_SCHED_HUC_FAULT_INJECTION), allow(unused_variables))]
pub(crate) fn with_injected_fault(due: Level, occupied: Levels) -> Level {
    #[cfg(CONFIG_SCHED_HUC_FAULT_INJECTION)]
    if crate::sys::once::Once::read_once(&INJECTED) & (1 << due as u32) != 0 {
        return occupied.with(due, false).first().unwrap_or(Level::Other);
    }
    due
}

/// Forgets the last stall.
pub(crate) fn rearm() {
    LAST_WORD.iter().for_each(|word| word.store(0, Relaxed));
}

pub(crate) fn check() {
    if !world::is_active() {
        return;
    }
    let Some(stall) = Cpu::all().find_map(find_stall) else {
        return;
    };
    stall.record();
    world::set_active(false);
    Cpu::all().for_each(evict);
    stats::WATCHDOG_TRIPS.add(1);
    pr_err!("watchdog: {stall}; switching off\n");
}

fn find_stall(cpu: Cpu) -> Option<Stall> {
    if PerCpu::of(cpu)?.census() == Default::default() {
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
fn longest_wait(rq: &mut Rq) -> Option<(Level, i32, Nanos)> {
    let ratio = class::sync(rq);
    let timeout = tunables::watchdog_timeout();
    let ordinary = rq.peek().epoch.unserved(Level::Other);
    if ordinary > timeout {
        return Some((Level::Other, 0, ordinary));
    }
    let all = Level::ALL.into_iter().collect();
    rq.peek().occupied().iter().find_map(|level| {
        // The longest that the task with the least weight can wait for its peers, at the least share.
        let peers = rq.peek().len(level).saturating_sub(1);
        let round = tunables::quantum().0.scaled(peers, 1);
        let round = round.scaled(Weight::SERVER.0.into(), Weight::FULL.0.into());
        let limit = timeout + round.scaled(WHOLE, ratio.share(level, all).max(1));

        let now = rq.peek().epoch.elapsed();
        rq.peek().tasks(level).take(CHECKED).find_map(|task| {
            let waited = now - rq.peek_entity(task)?.waiting_since;
            (waited > limit && !rq.is_running(task)).then(|| (level, task.pid(), waited))
        })
    })
}

/// Returns the tasks that are queued on `cpu` to the fair class. The others go when they wake.
fn evict(cpu: Cpu) {
    let first = |rq: &Rq| -> Option<ARef<Task>> {
        let level = rq.peek().occupied().first()?;
        rq.peek().tasks(level).next().map(ARef::from)
    };
    let queued = |rq: &Rq| Level::QUEUES.map(|level| rq.peek().len(level)).iter().sum();
    for _ in 0..Rq::with(cpu, |rq| queued(&rq.0)).unwrap_or(0u32) {
        if let Some(task) = Rq::with(cpu, |rq| first(&rq.0)).flatten() {
            promotion::review(&task);
        }
    }
}
