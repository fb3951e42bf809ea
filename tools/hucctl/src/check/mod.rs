// SPDX-License-Identifier: GPL-2.0

//! `hucctl check`: whether HuC helps on this machine.

pub mod helper;
mod machine;
pub mod resource;
mod window;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};
use std::{fmt, thread};

use anyhow::{ensure, Context, Result};
use indicatif::{ProgressBar, ProgressStyle};
use serde::Serialize;

use crate::kernel::{State, Status};
use crate::private;
use helper::{Helper, Job};
use machine::Machine;
use resource::Resource;
use window::{Measured, SETTLING};

const POLL: Duration = Duration::from_millis(250);
/// How long a window may take beyond its time, and a load to begin.
const PATIENCE: Duration = Duration::from_secs(300);
/// Latencies differ by so much from one run to the next.
const NOISE_MS: f64 = 1.0;
const PHASES: [&str; 3] = ["no load", "load, ordinary", "load, promoted"];

/// Of several, the greatest is that of the whole.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Verdict {
    Same,
    Better,
    Worse,
    NotPromoted,
}

impl Verdict {
    /// A difference counts from a quarter, as in HuC's promise to be no worse than stock.
    fn of(ordinary: Measured, promoted: Measured) -> Self {
        let beats = |one: Measured, other: Measured| {
            100.0 - other.frames_lost_percent < 0.8 * (100.0 - one.frames_lost_percent)
                || other.latency_median_ms > 1.25 * one.latency_median_ms + NOISE_MS
        };
        if promoted.promoted_percent < 50.0 {
            Self::NotPromoted
        } else if beats(ordinary, promoted) {
            Self::Worse
        } else if beats(promoted, ordinary) {
            Self::Better
        } else {
            Self::Same
        }
    }
}

/// The three phases for one resource.
#[derive(Serialize)]
struct Comparison {
    unloaded: Measured,
    ordinary: Measured,
    promoted: Measured,
}

#[derive(Serialize)]
pub struct Report {
    pub verdict: Verdict,
    verdicts: BTreeMap<Resource, Verdict>,
    seconds: f64,
    busy_loops: usize,
    #[serde(flatten)]
    cpu: Comparison,
    #[serde(flatten)]
    others: BTreeMap<Resource, Comparison>,
    /// Why, for each that could not be measured.
    skipped: BTreeMap<Resource, String>,
    machine: Machine,
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (resource, phases) in [(&Resource::Cpu, &self.cpu)]
            .into_iter()
            .chain(&self.others)
        {
            writeln!(
                f,
                "A window at 25 frames a second, and {}:",
                resource.load_in_words()
            )?;
            writeln!(
                f,
                "                frames lost  median latency  p99 latency"
            )?;
            for (name, it) in PHASES
                .iter()
                .zip([phases.unloaded, phases.ordinary, phases.promoted])
            {
                writeln!(
                    f,
                    "{name:15} {:10.1}% {:12.1} ms {:9.1} ms",
                    it.frames_lost_percent, it.latency_median_ms, it.latency_p99_ms
                )?;
            }
            f.write_str(match self.verdicts[resource] {
                Verdict::Better => "HuC helps here.\n\n",
                Verdict::Same => "HuC makes no difference here.\n\n",
                Verdict::Worse => {
                    "HuC made it worse. Please send us the file of `hucctl check --report`.\n\n"
                }
                Verdict::NotPromoted => {
                    "The window was not promoted. Keep it in view, and run `hucctl doctor`.\n\n"
                }
            })?;
        }
        let mut skipped = self.skipped.iter();
        skipped
            .try_for_each(|(it, why)| writeln!(f, "Not tried with {}: {why}.", it.load_in_words()))
    }
}

struct Session<'a> {
    time: Duration,
    interrupted: &'a AtomicBool,
    bar: ProgressBar,
}

impl Session<'_> {
    /// Calls `is_done` until that gives something, which should take about `length`.
    fn wait<T>(
        &self,
        length: Duration,
        mut is_done: impl FnMut() -> Result<Option<T>>,
    ) -> Result<T> {
        let (started, from) = (Instant::now(), self.bar.position());
        loop {
            thread::sleep(POLL);
            let result = is_done();
            ensure!(!self.interrupted.load(Ordering::Relaxed), "interrupted");
            if let Some(result) = result? {
                return Ok(result);
            }
            ensure!(
                started.elapsed() < length + PATIENCE,
                "a process of the check does not answer"
            );
            self.bar
                .set_position(from + started.elapsed().min(length).as_millis() as u64);
        }
    }

    fn measure(&self, resource: Resource, phase: usize, job: Job) -> Result<Measured> {
        let mut window = Helper::start(job, resource, self.time)?;
        self.bar
            .set_message(format!("{resource:?}: {}", PHASES[phase]));
        Ok(serde_json::from_str(
            &self.wait(SETTLING + self.time, || window.result())?,
        )?)
    }

    fn compare(&self, resource: Resource) -> Result<Comparison> {
        let unloaded = self.measure(resource, 0, Job::Window)?;
        let mut load = Helper::start(Job::Load, resource, self.time)?;
        self.wait(Duration::ZERO, || {
            Ok(load.result()?.map(drop).or(load.has_spoken().then_some(())))
        })?;
        let ordinary = self.measure(resource, 1, Job::OrdinaryWindow)?;
        let promoted = self.measure(resource, 2, Job::Window)?;
        load.result()?;
        Ok(Comparison {
            unloaded,
            ordinary,
            promoted,
        })
    }
}

impl Drop for Session<'_> {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}

/// Measures each phase for `time`, for the CPUs and for the resources `with` them.
pub fn run(time: Duration, with: &[Resource], file: Option<&Path>) -> Result<Report> {
    let Some(file) = file else {
        return measure_all(time, with);
    };
    let mut report = None;
    private::write(file, || {
        Ok(serde_json::to_string_pretty(
            report.insert(measure_all(time, with)?),
        )?)
    })?;
    eprintln!(
        "Wrote {}. Read it, and send it to HuC's developers.",
        file.display()
    );
    report.context("nothing was measured")
}

fn measure_all(time: Duration, with: &[Resource]) -> Result<Report> {
    let status = Status::read()?;
    ensure!(
        status.state != State::Off,
        "HuC is off: run `sudo hucctl on` first"
    );
    ensure!(status.state == State::On, "HuC is {}", status.state);
    let machine = Machine::describe(&status);
    let (mut wanted, mut skipped) = (BTreeSet::new(), BTreeMap::new());
    for &resource in with.iter().filter(|&&it| it != Resource::Cpu) {
        match resource.examine() {
            Ok(()) => _ = wanted.insert(resource),
            Err(why) => _ = skipped.insert(resource, why.to_string()),
        }
    }
    let style = ProgressStyle::with_template("{msg:23} {wide_bar} {percent:>3}%")?;
    let length = (SETTLING + time).as_millis() as usize * PHASES.len() * (1 + wanted.len());
    let session = Session {
        time,
        interrupted: &*crate::interruption()?,
        bar: ProgressBar::new(length as u64).with_style(style),
    };
    let cpu = session.compare(Resource::Cpu)?;
    let others = wanted.into_iter().map(|it| Ok((it, session.compare(it)?)));
    let others = others.collect::<Result<BTreeMap<_, _>>>()?;
    let all = [(&Resource::Cpu, &cpu)].into_iter().chain(&others);
    let verdicts =
        BTreeMap::from_iter(all.map(|(&it, seen)| (it, Verdict::of(seen.ordinary, seen.promoted))));
    Ok(Report {
        verdict: verdicts.values().copied().fold(Verdict::Same, Verdict::max),
        verdicts,
        seconds: time.as_secs_f64(),
        busy_loops: resource::busy_loops(),
        cpu,
        others,
        skipped,
        machine,
    })
}

#[cfg(test)]
mod tests {
    use super::{Measured, Verdict};

    #[test]
    fn a_loss_in_either_measure_outweighs_a_gain_in_the_other() {
        let seen = |frames_lost_percent, latency_median_ms| Measured {
            frames_lost_percent,
            latency_median_ms,
            promoted_percent: 100.0,
            ..Measured::default()
        };
        let verdict = |promoted| Verdict::of(seen(40.0, 50.0), promoted);
        let verdicts = [seen(0.0, 15.0), seen(35.0, 45.0), seen(0.0, 90.0)].map(verdict);
        assert_eq!(verdicts, [Verdict::Better, Verdict::Same, Verdict::Worse]);
        assert_eq!(verdict(Measured::default()), Verdict::NotPromoted);
    }
}
