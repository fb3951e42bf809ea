// SPDX-License-Identifier: GPL-2.0

//! `hucctl status`.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};
use std::{fmt, fs, thread};

use anyhow::{Context, Result};
use rustix::param::clock_ticks_per_second;
use serde::Serialize;

use crate::kernel::Status;
use crate::pace::Pace;
use crate::process::{self, Pid};
use crate::resources::Resource;
use crate::sample::{rounded, Sampler};
use crate::standing::{Standing, CLASSES};

const SAMPLE: Duration = Duration::from_secs(1);
const IDLE: &str = "idle";
/// Processes whose class we may not read, and interrupts.
const UNKNOWN: &str = "unknown";

#[derive(Serialize)]
pub struct Report {
    #[serde(flatten)]
    status: Status,
    /// Of all CPUs, by class.
    cpu_percent: BTreeMap<String, f64>,
    disk: Resource,
    memory: Resource,
}

/// From `/proc/stat`.
struct IdleTime {
    at: Instant,
    seconds: f64,
    cpus: f64,
}

impl IdleTime {
    fn read() -> Result<Self> {
        let stat = fs::read_to_string("/proc/stat").context("cannot read /proc/stat")?;
        // The idle and iowait columns of the first line.
        let idle = stat.split_whitespace().skip(4).take(2);
        let ticks: f64 = idle.filter_map(|ticks| ticks.parse::<f64>().ok()).sum();
        let cpus = stat.lines().skip(1).filter(|line| line.starts_with("cpu"));
        Ok(Self {
            at: Instant::now(),
            seconds: ticks / clock_ticks_per_second() as f64,
            cpus: cpus.count().max(1) as f64,
        })
    }

    /// Of all CPUs.
    fn percent_since(&self, earlier: &Self) -> f64 {
        let capacity = (self.at - earlier.at).as_secs_f64() * self.cpus;
        (100.0 * (self.seconds - earlier.seconds) / capacity).clamp(0.0, 100.0)
    }
}

/// For each process, the CPU time of the children that it has waited for, in clock ticks.
fn times_of_children(pace: &mut Pace) -> BTreeMap<Pid, u64> {
    let of = |pid| {
        pace.step();
        let field = |number| process::stat(pid, number)?.parse::<u64>().ok();
        Some((pid, field(16)? + field(17)?))
    };
    process::all().into_iter().filter_map(of).collect()
}

/// Gives as much of the `unknown` percentage as children that have ended can account for to the
/// classes of their parents. Most of a build's compilers do not last from one reading to the next.
fn count_children(shares: &mut BTreeMap<String, f64>, unknown: f64, percent: Vec<(Pid, f64)>) {
    let total: f64 = percent.iter().map(|it| it.1).sum();
    for (pid, percent) in percent {
        if let Ok(standing) = Standing::read(pid) {
            *shares.entry(standing.class).or_default() += percent * (unknown / total).min(1.0);
        }
    }
}

pub fn measure() -> Result<Report> {
    let mut pace = Pace::default();
    let earlier = times_of_children(&mut pace);
    let (before, mut sampler) = (IdleTime::read()?, Sampler::start(&mut pace));
    thread::sleep(SAMPLE.max(pace.take_rest()));
    let (after, sample) = (IdleTime::read()?, sampler.sample(&mut pace));
    let mut shares = BTreeMap::from(CLASSES.map(|class| (class.to_owned(), 0.0)));
    let threads = sample.into_iter().flat_map(|process| process.threads);
    for (thread, usage) in threads.filter(|(_, usage)| usage.percent > 0.0) {
        pace.step();
        if let Ok(standing) = Standing::read(thread) {
            *shares.entry(standing.class).or_default() += usage.percent / after.cpus;
        }
    }
    shares.insert(IDLE.into(), after.percent_since(&before));
    let unknown = |shares: &BTreeMap<_, f64>| (100.0 - shares.values().sum::<f64>()).max(0.0);
    let ticks = (after.at - before.at).as_secs_f64() * after.cpus * clock_ticks_per_second() as f64;
    let ended = times_of_children(&mut pace)
        .into_iter()
        .filter_map(|(pid, time)| {
            let more = time.saturating_sub(*earlier.get(&pid).unwrap_or(&0));
            (more > 0).then(|| (pid, 100.0 * more as f64 / ticks))
        });
    let left = unknown(&shares);
    count_children(&mut shares, left, ended.collect());
    shares.insert(UNKNOWN.into(), unknown(&shares));
    shares
        .values_mut()
        .for_each(|share| *share = rounded(*share));
    let (disk, memory) = Resource::survey(&mut pace);
    Ok(Report {
        status: Status::read()?,
        cpu_percent: shares,
        disk,
        memory,
    })
}

fn list(items: impl Iterator<Item = String>, if_none: &str) -> String {
    items
        .reduce(|all, next| format!("{all}, {next}"))
        .unwrap_or(if_none.into())
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Status {
            state,
            reporters,
            drops,
            watchdog,
        } = &self.status;
        let reporters = reporters.iter().map(ToString::to_string);
        let shares = CLASSES
            .into_iter()
            .chain([UNKNOWN, IDLE])
            .filter_map(|class| {
                let share = self.cpu_percent[class];
                let is_always_shown = matches!(class, "HUCIN" | "HUCOUT" | "OTHER" | IDLE);
                (is_always_shown || share >= 0.5).then(|| format!("{class} {share:.0}%"))
            });
        let drops = drops.iter().filter(|(_, &count)| count > 0);
        let drops = drops.map(|(what, count)| format!("{count} {}", what.replace('_', " ")));

        writeln!(f, "State:      {state}")?;
        writeln!(
            f,
            "Reporters:  {}",
            list(reporters, "none; see hucctl doctor")
        )?;
        writeln!(f, "CPU:        {}", list(shares, ""))?;
        writeln!(f, "Disk:       {}", self.disk)?;
        writeln!(f, "Memory:     {}", self.memory)?;
        writeln!(f, "Drops:      {}", list(drops, "none"))?;
        writeln!(f, "Watchdog:   {}", watchdog.as_deref().unwrap_or("quiet"))
    }
}
