// SPDX-License-Identifier: GPL-2.0

//! What came of a run: its summary and its exit status.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use super::records::Record;

/// The exit status of a run in which nothing failed, but something was not run.
const UNFINISHED: u8 = 3;

#[derive(Debug, PartialEq)]
pub enum Verdict {
    Reused(Record),
    Done(Record),
    Failed,
    NotRun,
}

impl Verdict {
    pub fn record(&self) -> Option<&Record> {
        match self {
            Self::Reused(record) | Self::Done(record) => Some(record),
            Self::Failed | Self::NotRun => None,
        }
    }
}

#[derive(Default)]
pub struct Report {
    /// By name, in the order in which the items were given. A repeated item has several.
    pub verdicts: Vec<(String, Verdict)>,
    pub(super) failed_builds: Vec<String>,
    /// For the items that were not run.
    pub(super) time_left: Duration,
}

/// As in "about 12 minutes".
pub(super) fn roughly(time: Duration) -> String {
    match time.as_secs_f64() / 60.0 {
        ..1.5 => "a minute or so".into(),
        minutes @ ..120.0 => format!("about {minutes:.0} minutes"),
        minutes => format!("about {:.1} hours", minutes / 60.0),
    }
}

fn known_failure(verdict: &Verdict) -> Option<&str> {
    verdict.record()?.known_failure.as_deref()
}

impl Report {
    pub fn status(&self) -> u8 {
        if self.count(|it| *it == Verdict::Failed) + self.failed_builds.len() > 0 {
            1
        } else if self.count(|it| *it == Verdict::NotRun) > 0 {
            UNFINISHED
        } else {
            0
        }
    }

    fn count(&self, wanted: impl Fn(&Verdict) -> bool) -> usize {
        self.verdicts.iter().filter(|(_, it)| wanted(it)).count()
    }

    /// A line for each item that did not always pass, with how often if it was repeated.
    fn list_failures(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut by_name: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for (name, verdict) in (self.verdicts.iter()).filter(|(_, it)| *it != Verdict::NotRun) {
            by_name.entry(name).or_default().push(verdict);
        }
        for (name, runs) in &by_name {
            if let Some(why) = runs.iter().find_map(|it| known_failure(it)) {
                writeln!(f, "KNOWN {name}: {why}")?;
            }
        }
        for (name, runs) in &by_name {
            let failed = runs.iter().filter(|it| ***it == Verdict::Failed).count();
            match (failed, runs.len()) {
                (0, _) => {}
                (_, 1) => writeln!(f, "FAIL {name}")?,
                (_, all) => writeln!(f, "FAIL {name}: {failed} of {all} runs")?,
            }
        }
        (self.failed_builds.iter()).try_for_each(|name| writeln!(f, "FAIL {name}"))
    }

    /// The items that were not run, counted by the part of their names before the last slash.
    fn left(&self) -> Vec<String> {
        let mut groups: BTreeMap<_, usize> = BTreeMap::new();
        for (name, _) in (self.verdicts.iter()).filter(|(_, it)| *it == Verdict::NotRun) {
            let group = name.rfind('/').map_or(&**name, |slash| &name[..=slash]);
            *groups.entry(group).or_default() += 1;
        }
        let text = |(group, count)| format!("{group} ({count})");
        groups.into_iter().map(text).collect()
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.list_failures(f)?;
        let not_run = self.count(|it| *it == Verdict::NotRun);
        if not_run > 0 {
            let (time, left) = (roughly(self.time_left), self.left().join(", "));
            writeln!(f, "Left, for {time}: {left}")?;
            write!(f, "UNFINISHED: {not_run} not run, ")?;
        }
        let known = self.count(|it| known_failure(it).is_some());
        let passed = self.count(|it| it.record().is_some()) - known;
        let failed = self.count(|it| *it == Verdict::Failed) + self.failed_builds.len();
        write!(f, "{passed} passed, {failed} failed")?;
        if known > 0 {
            write!(f, ", {known} known to fail")?;
        }
        let reused = self.count(|it| matches!(it, Verdict::Reused(_)));
        write!(f, "; {reused} reused")
    }
}
