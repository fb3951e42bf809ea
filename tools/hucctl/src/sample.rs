// SPDX-License-Identifier: GPL-2.0

//! What each thread did between two moments.

use std::collections::BTreeMap;
use std::iter::Sum;
use std::time::{Duration, Instant};

use crate::pace::Pace;
use crate::process::{self, Pid};

/// `/proc/TID/schedstat`, and when that was so.
#[derive(Clone, Copy)]
struct Reading {
    at: Instant,
    ran_ns: u64,
    waited_ns: u64,
    dispatches: u64,
}

impl Reading {
    fn take(thread: Pid) -> Option<Self> {
        let parse = |bytes: &[u8]| {
            let words = std::str::from_utf8(bytes).ok()?.split_ascii_whitespace();
            let mut numbers = words.map_while(|word| word.parse().ok());
            Some(Self {
                at: Instant::now(),
                ran_ns: numbers.next()?,
                waited_ns: numbers.next()?,
                dispatches: numbers.next()?,
            })
        };
        process::read(thread, "schedstat", parse).ok()?
    }

    fn since(&self, earlier: &Self) -> Usage {
        let ran_ns = self.ran_ns.saturating_sub(earlier.ran_ns);
        Usage {
            percent: 100.0 * ran_ns as f64 / (self.at - earlier.at).as_nanos().max(1) as f64,
            waited_ns: self.waited_ns.saturating_sub(earlier.waited_ns),
            dispatches: self.dispatches.saturating_sub(earlier.dispatches),
        }
    }
}

#[derive(Clone, Copy, Default)]
pub struct Usage {
    /// Of one CPU.
    pub percent: f64,
    pub waited_ns: u64,
    pub dispatches: u64,
}

impl Usage {
    /// The mean wait from becoming runnable to running, if it ran.
    pub fn dispatch_ms(&self) -> Option<f64> {
        Some(self.waited_ns.checked_div(self.dispatches)? as f64 / 1e6)
    }
}

impl Sum for Usage {
    fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
        all.fold(Self::default(), |a, b| Self {
            percent: a.percent + b.percent,
            waited_ns: a.waited_ns.saturating_add(b.waited_ns),
            dispatches: a.dispatches.saturating_add(b.dispatches),
        })
    }
}

/// What one process did.
pub struct Activity {
    pub pid: Pid,
    /// Never empty.
    pub threads: Vec<(Pid, Usage)>,
}

#[derive(Default)]
struct Process {
    /// Read before the threads, so that it has moved on whenever they have.
    cpu_time: Option<Duration>,
    threads: BTreeMap<Pid, Reading>,
}

impl Process {
    /// Takes new readings. A thread that has none yet counts from `last_sample`.
    fn sample(&mut self, pid: Pid, last_sample: Instant, pace: &mut Pace) -> Vec<(Pid, Usage)> {
        let cpu_time = process::cpu_time(pid);
        // A process that has not run has the same threads, with the same figures.
        if cpu_time.is_some() && cpu_time == self.cpu_time {
            let now = Instant::now();
            self.threads
                .values_mut()
                .for_each(|reading| reading.at = now);
            return self
                .threads
                .keys()
                .map(|&id| (id, Usage::default()))
                .collect();
        }
        self.cpu_time = cpu_time;
        let earlier = std::mem::take(&mut self.threads);
        let unborn = Reading {
            at: last_sample,
            ran_ns: 0,
            waited_ns: 0,
            dispatches: 0,
        };
        let read = |id| {
            pace.step();
            let reading = Reading::take(id)?;
            self.threads.insert(id, reading);
            Some((id, reading.since(earlier.get(&id).unwrap_or(&unborn))))
        };
        process::threads(pid).into_iter().filter_map(read).collect()
    }
}

pub struct Sampler {
    processes: BTreeMap<Pid, Process>,
    taken: Instant,
}

impl Sampler {
    pub fn start(pace: &mut Pace) -> Self {
        let mut sampler = Self {
            processes: BTreeMap::new(),
            taken: Instant::now(),
        };
        sampler.sample(pace);
        sampler
    }

    /// What every process has done since the last call.
    pub fn sample(&mut self, pace: &mut Pace) -> Vec<Activity> {
        let last_sample = std::mem::replace(&mut self.taken, Instant::now());
        let mut earlier = std::mem::take(&mut self.processes);
        let sample = |pid| {
            pace.step();
            let mut process = earlier.remove(&pid).unwrap_or_default();
            let threads = process.sample(pid, last_sample, pace);
            self.processes.insert(pid, process);
            (!threads.is_empty()).then_some(Activity { pid, threads })
        };
        process::all().into_iter().filter_map(sample).collect()
    }
}

/// To two decimals, which keeps JSON short.
pub fn rounded(value: f64) -> f64 {
    (value * 100.0).round() / 100.0
}

#[cfg(test)]
mod tests {
    use super::{Duration, Instant, Reading, Usage};

    #[test]
    fn a_process_waits_the_mean_of_all_its_dispatches() {
        let start = Instant::now();
        let reading = |ms, ran_ns, waited_ns, dispatches| Reading {
            at: start + Duration::from_millis(ms),
            ran_ns,
            waited_ns,
            dispatches,
        };
        let before = reading(0, 1_000_000, 0, 1);
        let after = [
            reading(10, 6_000_000, 7_000_000, 2),
            reading(20, 2_000_000, 1_000_000, 4),
        ];
        let usage: Usage = after.iter().map(|after| after.since(&before)).sum();
        assert_eq!((usage.percent, usage.dispatch_ms()), (55.0, Some(2.0)));
        assert_eq!(before.since(&before).dispatch_ms(), None);
    }
}
