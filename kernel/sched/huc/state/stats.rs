// SPDX-License-Identifier: GPL-2.0

//! Counters of things that happen seldom enough to share a cache line.

use crate::policy::control::pass::Tally;
use kernel::sync::atomic::{Atomic, Relaxed};

pub(crate) struct Counter {
    pub(crate) name: &'static str,
    value: Atomic<u64>,
}

impl Counter {
    const fn new(name: &'static str) -> Self {
        let value = Atomic::new(0);
        Self { name, value }
    }

    pub(crate) fn add(&self, count: u64) {
        self.value.add(count, Relaxed);
    }

    pub(crate) fn get(&self) -> u64 {
        self.value.load(Relaxed)
    }
}

pub(crate) static PASSES: Counter = Counter::new("passes");
pub(crate) static REPORTS: Counter = Counter::new("reports");
pub(crate) static REFUSED_REPORTS: Counter = Counter::new("refused_reports");
pub(crate) static WAKEUPS: Counter = Counter::new("wakeups");
pub(crate) static DROPPED_WAKEUPS: Counter = Counter::new("dropped_wakeups");
pub(crate) static DROPPED_EDGES: Counter = Counter::new("dropped_edges");
pub(crate) static FAILED_ALLOCATIONS: Counter = Counter::new("failed_allocations");
pub(crate) static WATCHDOG_TRIPS: Counter = Counter::new("watchdog_trips");

pub(crate) static ALL: [&Counter; 8] = [
    &PASSES,
    &REPORTS,
    &REFUSED_REPORTS,
    &WAKEUPS,
    &DROPPED_WAKEUPS,
    &DROPPED_EDGES,
    &FAILED_ALLOCATIONS,
    &WATCHDOG_TRIPS,
];

/// Those that count only what went wrong.
pub(crate) static TROUBLES: [&Counter; 5] = [
    &REFUSED_REPORTS,
    &DROPPED_WAKEUPS,
    &DROPPED_EDGES,
    &FAILED_ALLOCATIONS,
    &WATCHDOG_TRIPS,
];

pub(crate) fn add(tally: Tally) {
    WAKEUPS.add(tally.wakeups);
    DROPPED_WAKEUPS.add(tally.dropped_wakeups);
    DROPPED_EDGES.add(tally.dropped_edges);
    FAILED_ALLOCATIONS.add(tally.failed_allocations);
}
