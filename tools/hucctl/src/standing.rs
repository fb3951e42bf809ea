// SPDX-License-Identifier: GPL-2.0

//! What HuC makes of one thread: `/proc/PID/huc`.

use std::io;

use serde::Serialize;

use crate::kernel::fields;
use crate::process::{self, Pid};

/// The classes, in the order in which they get a CPU.
pub const CLASSES: [&str; 7] = [
    "DEADLINE", "FIFO", "RR", "KTHREAD", "HUCIN", "HUCOUT", "OTHER",
];

#[derive(Clone, Debug, Default, Serialize)]
pub struct Standing {
    pub class: String,
    #[serde(rename = "in")]
    pub input: u32,
    #[serde(rename = "out")]
    pub output: u32,
    pub reason: String,
    pub source: Pid,
    pub level: String,
    pub loan_us: u64,
    pub thread: String,
    pub share: String,
    pub attention: u32,
    /// The row of the policy's table: `played`, `watched` or `neither`.
    pub attended: String,
    /// The column: `rests`, `fresh` or `busy`.
    pub work: String,
    /// The process's reason, which the thread's own may hide.
    pub basis: String,
    /// What it is asleep for, such as `lock`, or `none`.
    pub wait: String,
    /// Who can end that, if the kernel knows.
    pub holder: Pid,
    /// The thread that stands in for it.
    pub deputy: Pid,
    /// The thread that it stands in for.
    pub waiter: Pid,
    /// What its requests to a disk count as: `first`, `streaming`, `bulk`, `light` or `off`.
    pub disk: String,
    /// `spared`, `remembered`, `ordinary` or `off`.
    pub memory: String,
    /// What the user has ruled: `never`, `always` or `none`.
    pub rule: String,
    /// How: `file`, `set`, `run` or `none`.
    pub rule_by: String,
    /// The last report about it was refused.
    #[serde(skip)]
    pub refused: bool,
    #[serde(skip)]
    pub pad: bool,
    #[serde(skip)]
    pub captures: bool,
}

impl Standing {
    /// That of a process's first thread, or of any other by its own ID.
    pub fn read(pid: Pid) -> io::Result<Self> {
        process::read(pid, "huc", |bytes| {
            Self::parse(&String::from_utf8_lossy(bytes))
        })
    }

    pub fn parse(text: &str) -> Self {
        let mut standing = Self::default();
        for (key, value) in fields(text) {
            match key {
                "class" => standing.class = value.into(),
                "in" => standing.input = value.parse().unwrap_or(0),
                "out" => standing.output = value.parse().unwrap_or(0),
                "reason" => standing.reason = value.into(),
                "source" => standing.source = value.parse().unwrap_or(0),
                "level" => standing.level = value.into(),
                "loan_us" => standing.loan_us = value.parse().unwrap_or(0),
                "thread" => standing.thread = value.into(),
                "share" => standing.share = value.into(),
                "attention" => standing.attention = value.parse().unwrap_or(0),
                "attended" => standing.attended = value.into(),
                "work" => standing.work = value.into(),
                "basis" => standing.basis = value.into(),
                "wait" => standing.wait = value.into(),
                "holder" => standing.holder = value.parse().unwrap_or(0),
                "deputy" => standing.deputy = value.parse().unwrap_or(0),
                "waiter" => standing.waiter = value.parse().unwrap_or(0),
                "disk" => standing.disk = value.into(),
                "memory" => standing.memory = value.into(),
                "rule" => standing.rule = value.into(),
                "rule_by" => standing.rule_by = value.into(),
                "refused" => standing.refused = value == "1",
                "pad" => standing.pad = value == "1",
                "captures" => standing.captures = value == "1",
                _ => {}
            }
        }
        standing
    }

    pub fn is_promoted(&self) -> bool {
        self.class.starts_with("HUC")
    }

    pub fn is_ordinary(&self) -> bool {
        self.class == "OTHER"
    }

    pub fn rests(&self) -> bool {
        self.work == "rests"
    }

    /// Whether `attended` and `work` decide anything for this thread.
    pub fn is_in_table(&self) -> bool {
        self.is_promoted() || (self.is_ordinary() && !matches!(&*self.reason, "off" | "kthread"))
    }

    fn is_limited(&self) -> bool {
        self.share == "limited"
    }

    /// Whether any thread of the process can be promoted.
    pub fn is_rated(&self) -> bool {
        let is_passed_over = matches!(&*self.reason, "bulk" | "unattended");
        self.input > 0 || self.output > 0 || self.is_promoted() || is_passed_over
    }
}

/// The threads of one process, taken together.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Summary {
    /// The highest class to which any is promoted.
    pub promoted: Option<String>,
    /// Any is watched and does not rest, and so is held to its stock share.
    pub limited: bool,
    /// Counted only in a rated process.
    pub ordinary_threads: Option<usize>,
}

impl Summary {
    pub fn of<'a>(threads: impl IntoIterator<Item = &'a Standing>) -> Self {
        let mut summary = Self::default();
        let (mut is_rated, mut ordinary) = (false, 0);
        for thread in threads {
            if thread.is_promoted() && (summary.promoted.is_none() || thread.class == "HUCIN") {
                summary.promoted = Some(thread.class.clone());
            }
            summary.limited |= thread.is_limited();
            is_rated |= thread.is_rated();
            ordinary += usize::from(thread.is_ordinary());
        }
        summary.ordinary_threads = is_rated.then_some(ordinary);
        summary
    }
}

#[cfg(test)]
pub mod tests {
    use super::{Standing, Summary};

    /// From lines that are separated by commas.
    pub fn standing(lines: &str) -> Standing {
        Standing::parse(&lines.replace(", ", "\n"))
    }

    #[test]
    fn a_line_that_is_not_known_is_passed_over() {
        let known = standing("class: HUCIN, quantum_us: 2000, share: limited, queue: probation");
        assert!(known.is_promoted() && known.is_limited());
    }

    #[test]
    fn any_promoted_thread_speaks_for_the_process() {
        let threads = [
            "class: OTHER, in: 9, reason: bulk, basis: reported, share: none",
            "class: HUCIN, in: 9, share: limited",
            "class: HUCOUT, in: 9, share: full",
            "class: FIFO, in: 9",
        ]
        .map(standing);
        let summary = Summary::of(&threads);
        assert_eq!(threads[0].basis, "reported");
        assert_eq!(summary.promoted.as_deref(), Some("HUCIN"));
        assert_eq!((summary.limited, summary.ordinary_threads), (true, Some(1)));
        let unrated = Summary::of([&standing("class: OTHER, reason: unrated")]);
        assert_eq!((unrated.promoted, unrated.ordinary_threads), (None, None));
    }
}
