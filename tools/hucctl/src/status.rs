// SPDX-License-Identifier: GPL-2.0

//! `hucctl status`.

use std::collections::BTreeMap;
use std::time::Duration;
use std::{fmt, thread};

use anyhow::Result;
use serde::Serialize;

use crate::kernel::Status;
use crate::sample::{rounded, Snapshot};
use crate::standing::{Standing, CLASSES};

const SAMPLE: Duration = Duration::from_secs(1);
const IDLE: &str = "idle";
/// Processes whose class we may not read, those that ended meanwhile, and interrupts.
const UNKNOWN: &str = "unknown";

#[derive(Serialize)]
pub struct Report {
    #[serde(flatten)]
    status: Status,
    /// Of all CPUs, by class.
    cpu_percent: BTreeMap<String, f64>,
}

pub fn measure() -> Result<Report> {
    let before = Snapshot::take()?;
    thread::sleep(SAMPLE);
    let after = Snapshot::take()?;
    let mut shares = BTreeMap::from(CLASSES.map(|class| (class.to_owned(), 0.0)));
    for activity in after
        .since(&before)
        .filter(|activity| activity.percent > 0.0)
    {
        if let Ok(standing) = Standing::read(activity.thread) {
            *shares.entry(standing.class).or_default() += activity.percent / after.cpus();
        }
    }
    shares.insert(IDLE.into(), after.idle_percent_since(&before));
    shares.insert(
        UNKNOWN.into(),
        (100.0 - shares.values().sum::<f64>()).max(0.0),
    );
    shares
        .values_mut()
        .for_each(|share| *share = rounded(*share));
    Ok(Report {
        status: Status::read()?,
        cpu_percent: shares,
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
        writeln!(f, "Drops:      {}", list(drops, "none"))?;
        writeln!(f, "Watchdog:   {}", watchdog.as_deref().unwrap_or("quiet"))
    }
}
