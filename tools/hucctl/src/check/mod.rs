// SPDX-License-Identifier: GPL-2.0

//! `hucctl check`: whether HuC helps on this machine.

pub mod helper;
mod machine;
mod window;

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};
use std::{fmt, thread};

use anyhow::{ensure, Result};
use indicatif::{ProgressBar, ProgressStyle};
use serde::Serialize;

use crate::kernel::{State, Status};
use helper::{Helper, Job};
use machine::Machine;
use window::{Measured, SETTLING};

const POLL: Duration = Duration::from_millis(250);
/// How long a window may take beyond its time.
const PATIENCE: Duration = Duration::from_secs(60);
const PHASES: [&str; 3] = ["no load", "load, ordinary", "load, promoted"];

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Verdict {
    Better,
    Same,
    Worse,
    NotPromoted,
}

impl Verdict {
    /// A difference counts from a quarter, as in HuC's promise to be no worse than stock.
    fn of(ordinary: Measured, promoted: Measured) -> Self {
        let beats = |one: Measured, other: Measured| {
            100.0 - other.frames_lost_percent < 0.8 * (100.0 - one.frames_lost_percent)
                || other.latency_median_ms > 1.25 * one.latency_median_ms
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

#[derive(Serialize)]
pub struct Report {
    pub verdict: Verdict,
    seconds: f64,
    busy_loops: usize,
    unloaded: Measured,
    ordinary: Measured,
    promoted: Measured,
    machine: Machine,
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "A window at 25 frames a second, and {} busy loops:",
            self.busy_loops
        )?;
        writeln!(
            f,
            "                frames lost  median latency  p99 latency"
        )?;
        for (name, it) in PHASES
            .iter()
            .zip([self.unloaded, self.ordinary, self.promoted])
        {
            writeln!(
                f,
                "{name:15} {:10.1}% {:12.1} ms {:9.1} ms",
                it.frames_lost_percent, it.latency_median_ms, it.latency_p99_ms
            )?;
        }
        f.write_str(match self.verdict {
            Verdict::Better => "HuC helps on this machine.\n",
            Verdict::Same => "HuC made no clear difference.\n",
            Verdict::Worse => {
                "HuC made it worse. Please report that, with `hucctl check --json`.\n"
            }
            Verdict::NotPromoted => {
                "The window was not promoted. Keep it in view, and run `hucctl doctor`.\n"
            }
        })
    }
}

struct Session<'a> {
    time: Duration,
    interrupted: &'a AtomicBool,
    bar: ProgressBar,
}

impl Session<'_> {
    fn measure(&self, phase: usize, job: Job) -> Result<Measured> {
        let (length, started) = (SETTLING + self.time, Instant::now());
        let mut window = Helper::start(job, self.time)?;
        self.bar.set_message(PHASES[phase]);
        loop {
            thread::sleep(POLL);
            let result = window.result();
            ensure!(!self.interrupted.load(Ordering::Relaxed), "interrupted");
            if let Some(result) = result? {
                return Ok(serde_json::from_str(&result)?);
            }
            ensure!(
                started.elapsed() < length + PATIENCE,
                "the display server does not answer"
            );
            let done = started.elapsed().div_duration_f64(length).min(1.0);
            self.bar
                .set_position((100.0 * (phase as f64 + done)) as u64);
        }
    }
}

impl Drop for Session<'_> {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}

/// Measures each phase for `time`.
pub fn run(time: Duration) -> Result<Report> {
    let status = Status::read()?;
    ensure!(
        status.state != State::Off,
        "HuC is off: run `sudo hucctl on` first"
    );
    ensure!(status.state == State::On, "HuC is {}", status.state);
    let style = ProgressStyle::with_template("{msg:15} {wide_bar} {percent:>3}%")?;
    let session = Session {
        time,
        interrupted: &*crate::interruption()?,
        bar: ProgressBar::new(100 * PHASES.len() as u64).with_style(style),
    };
    let unloaded = session.measure(0, Job::Window)?;
    let mut load = Helper::start(Job::Load, time)?;
    let ordinary = session.measure(1, Job::OrdinaryWindow)?;
    let promoted = session.measure(2, Job::Window)?;
    load.result()?;
    Ok(Report {
        verdict: Verdict::of(ordinary, promoted),
        seconds: time.as_secs_f64(),
        busy_loops: helper::busy_loops(),
        unloaded,
        ordinary,
        promoted,
        machine: Machine::describe(&status),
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
