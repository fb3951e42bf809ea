// SPDX-License-Identifier: GPL-2.0

//! `hucctl stutters`: what was late, and why.

mod journal;
mod trace;
mod words;

use std::collections::BTreeMap;
use std::fmt;
use std::path::Path;
use std::time::{Duration, SystemTime};

use anyhow::{Context, Result};
use serde::Serialize;

use crate::kernel::{State, Status};
use crate::process::Pid;
use crate::trace::Summary;
use journal::Stutter;

#[derive(Serialize)]
struct Told {
    #[serde(flatten)]
    stutter: Stutter,
    explanation: String,
    advice: String,
}

#[derive(Serialize)]
pub struct Listing {
    state: State,
    /// The newest last.
    stutters: Vec<Told>,
}

fn what(stutter: &Stutter) -> String {
    let (length, seconds) = (stutter.length_ms, stutter.span_ms.div_ceil(1000));
    let (one, many) = match stutter.kind.as_str() {
        "key" => ("a slow key", "slow keys"),
        "sound" => ("a gap in sound", "gaps in sound"),
        _ => ("a late frame", "late frames"),
    };
    match stutter.count {
        1 => format!("{one}, {length:.0} ms"),
        count => format!("{count} {many} in {seconds} s, up to {length:.0} ms"),
    }
}

fn ago(time: f64) -> String {
    let then = SystemTime::UNIX_EPOCH + Duration::from_secs_f64(time);
    match then.elapsed().unwrap_or_default().as_secs() {
        seconds @ ..120 => format!("{seconds} s ago"),
        seconds @ ..7200 => format!("{} min ago", seconds / 60),
        seconds => format!("{} h ago", seconds / 3600),
    }
}

impl fmt::Display for Listing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for Told {
            stutter,
            explanation,
            advice,
        } in &self.stutters
        {
            let Stutter {
                number, by, time, ..
            } = stutter;
            writeln!(
                f,
                "#{number}, {}: {} ({}) had {}",
                ago(*time),
                by.name,
                by.pid,
                what(stutter)
            )?;
            writeln!(f, "  {explanation}\n  {advice}")?;
        }
        if self.stutters.is_empty() {
            writeln!(f, "No stutter of yours is on record.")?;
        }
        match self.state {
            State::On => Ok(()),
            state => writeln!(f, "HuC is {state}, and records nothing meanwhile."),
        }
    }
}

pub fn list() -> Result<Listing> {
    let tell = |stutter| Told {
        explanation: words::cause(&stutter),
        advice: words::advice(&stutter),
        stutter,
    };
    Ok(Listing {
        state: Status::read()?.state,
        stutters: journal::read()?.into_iter().map(tell).collect(),
    })
}

/// Writes the stutter `number` for Perfetto.
pub fn save(number: u64, path: &Path) -> Result<Summary> {
    let stutter = journal::read()?.into_iter().find(|it| it.number == number);
    let stutter = stutter.with_context(|| format!("no stutter #{number} of yours is on record"))?;
    crate::trace::save(path, || Ok((trace::events(&stutter), 0)))
}

/// Two lines on the latest stutter of the process `pid`, if that is no older than `within`.
pub fn lately(pid: Pid, within: Duration) -> Option<[String; 2]> {
    let own = journal::read()
        .ok()?
        .into_iter()
        .filter(|it| it.by.pid == pid);
    let latest = own.min_by_key(|it| it.age_ms)?;
    (u128::from(latest.age_ms) <= within.as_millis()).then(|| {
        let said = format!(
            "It has just had {}. {}",
            what(&latest),
            words::cause(&latest)
        );
        [said, words::advice(&latest)]
    })
}

pub fn count_by_cause() -> BTreeMap<String, u32> {
    let mut counts = BTreeMap::new();
    for stutter in journal::read().unwrap_or_default() {
        *counts.entry(stutter.main.cause).or_default() += stutter.count;
    }
    counts
}
