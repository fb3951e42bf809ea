// SPDX-License-Identifier: GPL-2.0

//! Switches HuC off when the policy finds a stall, and keeps that for `/proc/huc`.
//!
//! It runs from a timer and needs no thread, so it works whichever tasks have stalled.

use crate::{
    policy::{
        level::Level,
        machine::Machine,
        rq::watchdog::{self, Stall},
        task::promotion,
        units::Nanos,
        Word,
    },
    state::{context::Now, stats},
    sys::{cpu::Cpu, system},
};
use kernel::{
    fmt,
    prelude::*,
    sync::atomic::{Atomic, Relaxed},
};

/// The last [`Stall`], packed; zero if there has been none since HuC was switched on.
static LAST: [Atomic<u64>; 4] = [const { Atomic::new(0) }; 4];

/// The stall for which HuC was switched off.
pub(crate) struct LastStall(Stall);

impl LastStall {
    pub(crate) fn get() -> Option<Self> {
        let [cpu, level, tid, waited] = LAST.each_ref().map(|word| word.load(Relaxed));
        (waited > 0).then_some(Self(Stall {
            cpu: cpu as u32,
            level: Level::from_u32(level as u32)?,
            tid: tid as i32,
            waited: Nanos(waited),
        }))
    }

    /// The task that waited.
    pub(crate) fn tid(&self) -> i32 {
        self.0.tid
    }

    /// The same with 0 for that.
    pub(crate) fn nameless(self) -> Self {
        Self(Stall { tid: 0, ..self.0 })
    }

    fn record(&self) {
        let Stall {
            cpu,
            level,
            tid,
            waited,
        } = self.0;
        let words = [cpu.into(), level as u64, tid as u64, waited.0];
        for (slot, word) in LAST.iter().zip(words) {
            slot.store(word, Relaxed);
        }
    }
}

impl fmt::Display for LastStall {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.level {
            Level::Other => write!(f, "ordinary tasks")?,
            level => write!(f, "task {} at level {}", self.0.tid, level.name())?,
        }
        let (millis, cpu) = (self.0.waited.millis(), self.0.cpu);
        write!(f, " waited {millis} ms for CPU {cpu}")
    }
}

/// Forgets the last stall.
pub(crate) fn rearm() {
    LAST.iter().for_each(|word| word.store(0, Relaxed));
}

/// Gives the time until the next check is needed, if HuC is still on.
pub(crate) fn check() -> Option<Nanos> {
    let now = Now::get();
    let stall = match now.is_active().then(|| watchdog::check(&now))? {
        Ok(left) => return Some(left),
        Err(stall) => LastStall(stall),
    };
    // Two timers may find it at once.
    if now.global().active.swap(0) != 0 {
        stall.record();
        Cpu::all().for_each(|cpu| promotion::evict(cpu, &now));
        system::retry_held_requests();
        stats::WATCHDOG_TRIPS.add(1);
        pr_err!("watchdog: {stall}; switching off\n");
    }
    None
}
