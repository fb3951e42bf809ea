// SPDX-License-Identifier: GPL-2.0

//! How the CPUs were used between two moments.

use std::collections::BTreeMap;
use std::fs;
use std::time::Instant;

use anyhow::{Context, Result};

use crate::process::{self, Pid};

/// `/proc/PID/schedstat`.
#[derive(Clone, Copy, Default)]
pub struct Usage {
    pub ran_ns: u64,
    pub waited_ns: u64,
    pub dispatches: u64,
}

impl Usage {
    fn read(pid: Pid, thread: Pid) -> Option<Self> {
        let text = fs::read_to_string(format!("/proc/{pid}/task/{thread}/schedstat")).ok()?;
        let mut numbers = text.split_whitespace().map_while(|word| word.parse().ok());
        Some(Self {
            ran_ns: numbers.next()?,
            waited_ns: numbers.next()?,
            dispatches: numbers.next()?,
        })
    }

    pub fn combined(self, other: Self, by: fn(u64, u64) -> u64) -> Self {
        Self {
            ran_ns: by(self.ran_ns, other.ran_ns),
            waited_ns: by(self.waited_ns, other.waited_ns),
            dispatches: by(self.dispatches, other.dispatches),
        }
    }
}

pub struct Snapshot {
    /// By process and thread, each with the time at which it was read.
    threads: BTreeMap<(Pid, Pid), (Instant, Usage)>,
    taken: Instant,
    idle_seconds: f64,
    cpus: usize,
}

/// What one thread did between two snapshots.
pub struct Activity {
    pub pid: Pid,
    pub thread: Pid,
    pub usage: Usage,
    /// Of one CPU.
    pub percent: f64,
}

impl Snapshot {
    pub fn take() -> Result<Self> {
        let stat = fs::read_to_string("/proc/stat").context("cannot read /proc/stat")?;
        let taken = Instant::now();
        // The idle and iowait columns of the first line.
        let idle = stat.split_whitespace().skip(4).take(2);
        let idle_ticks: f64 = idle.filter_map(|ticks| ticks.parse::<f64>().ok()).sum();
        let mut threads = BTreeMap::new();
        for pid in process::all() {
            for thread in process::threads(pid) {
                let usage = Usage::read(pid, thread);
                threads.extend(usage.map(|usage| ((pid, thread), (Instant::now(), usage))));
            }
        }
        Ok(Self {
            threads,
            taken,
            idle_seconds: idle_ticks / rustix::param::clock_ticks_per_second() as f64,
            cpus: stat
                .lines()
                .skip(1)
                .filter(|line| line.starts_with("cpu"))
                .count(),
        })
    }

    pub fn cpus(&self) -> f64 {
        self.cpus.max(1) as f64
    }

    /// Of all CPUs.
    pub fn idle_percent_since(&self, earlier: &Self) -> f64 {
        let capacity = (self.taken - earlier.taken).as_secs_f64() * self.cpus();
        (100.0 * (self.idle_seconds - earlier.idle_seconds) / capacity).clamp(0.0, 100.0)
    }

    pub fn since<'a>(&'a self, earlier: &'a Self) -> impl Iterator<Item = Activity> + 'a {
        self.threads.iter().map(|(&(pid, thread), &(now, usage))| {
            let born = (earlier.taken, Usage::default());
            let (then, before) = earlier.threads.get(&(pid, thread)).copied().unwrap_or(born);
            let usage = usage.combined(before, u64::saturating_sub);
            let percent = 100.0 * usage.ran_ns as f64 / (now - then).as_nanos().max(1) as f64;
            Activity {
                pid,
                thread,
                usage,
                percent,
            }
        })
    }
}

/// To two decimals, which keeps JSON short.
pub fn rounded(value: f64) -> f64 {
    (value * 100.0).round() / 100.0
}
