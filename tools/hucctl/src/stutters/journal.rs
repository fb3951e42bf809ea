// SPDX-License-Identifier: GPL-2.0

//! `/proc/huc_stutters`.

use std::collections::BTreeMap;
use std::fs;

use anyhow::{Context, Result};
use serde::Serialize;

use crate::name::Name;
use crate::process::Pid;

const JOURNAL: &str = "/proc/huc_stutters";

/// The `key=value` words of one line.
struct Fields<'a>(BTreeMap<&'a str, &'a str>);

impl Fields<'_> {
    fn word(&self, key: &str) -> Option<String> {
        self.0.get(key).map(|&it| it.into())
    }

    fn number<T: std::str::FromStr>(&self, key: &str) -> Option<T> {
        self.0.get(key)?.parse().ok()
    }

    fn millis(&self, key: &str) -> Option<f64> {
        Some(self.number::<f64>(key)? / 1000.0)
    }
}

/// One thread, and its process.
#[derive(Clone, Debug, Serialize)]
pub struct Party {
    pub pid: Pid,
    pub tid: Pid,
    pub name: Name,
    /// `realtime`, `kernel`, `promoted`, `ordinary`, or for another user's `hidden`.
    pub rank: String,
}

impl Party {
    /// Gives `None` for nobody, and for one that `/proc` hides.
    fn parse(fields: &Fields, key: &str) -> Option<Self> {
        let hex = fields.word(&format!("{key}_name"))?;
        let pairs = (0..hex.len()).step_by(2).map(|at| hex.get(at..at + 2));
        let bytes = pairs.map(|pair| u8::from_str_radix(pair?, 16).ok());
        Some(Self {
            pid: fields
                .number(&format!("{key}_pid"))
                .filter(|&pid| pid != 0)?,
            tid: fields.number(&format!("{key}_tid"))?,
            name: Name::new(&bytes.collect::<Option<Vec<_>>>()?),
            rank: fields.word(&format!("{key}_rank"))?,
        })
    }
}

/// Time that one thread lost to one cause.
#[derive(Clone, Debug, Serialize)]
pub struct Part {
    pub cause: String,
    pub victim: Option<Party>,
    pub culprit: Option<Party>,
    /// From its beginning until the late delivery.
    pub before_ms: f64,
    /// From its beginning to its end.
    pub span_ms: f64,
    /// How much of that the cause took.
    pub length_ms: f64,
}

impl Part {
    fn parse(fields: &Fields) -> Option<Self> {
        Some(Self {
            cause: fields.word("cause")?,
            victim: Party::parse(fields, "victim"),
            culprit: Party::parse(fields, "culprit"),
            before_ms: fields.millis("before_us")?,
            span_ms: fields.millis("span_us")?,
            length_ms: fields.millis("length_us")?,
        })
    }
}

#[derive(Debug, Serialize)]
pub struct Stutter {
    pub number: u64,
    /// `frame`, `key` or `sound`.
    pub kind: String,
    #[serde(flatten)]
    pub by: Party,
    /// In seconds since 1970.
    pub time: f64,
    /// Of the longest, if there were several.
    pub length_ms: f64,
    pub count: u32,
    /// From the first of them to the last.
    pub span_ms: u64,
    /// Since the last, not counting time in suspension.
    pub age_ms: u64,
    /// What is to blame.
    pub main: Part,
    pub parts: Vec<Part>,
}

fn fields_of(line: &str) -> Fields<'_> {
    Fields(
        line.split(' ')
            .filter_map(|word| word.split_once('='))
            .collect(),
    )
}

fn stutter(lines: &str) -> Option<Stutter> {
    let fields = fields_of(lines.lines().next()?);
    let parts = |kind| {
        let lines = lines.lines().filter(move |line| line.starts_with(kind));
        lines.filter_map(|line| Part::parse(&fields_of(line)))
    };
    Some(Stutter {
        number: fields.number("number")?,
        kind: fields.word("kind")?,
        by: Party::parse(&fields, "by")?,
        time: fields.millis("date_ms")?,
        length_ms: fields.millis("length_us")?,
        count: fields.number("count")?,
        span_ms: fields.number("span_ms")?,
        age_ms: fields.number("age_ms")?,
        main: parts("main ").next()?,
        parts: parts("part ").collect(),
    })
}

pub fn parse(text: &str) -> Vec<Stutter> {
    text.split("stutter ").filter_map(stutter).collect()
}

/// From the oldest on.
pub fn read() -> Result<Vec<Stutter>> {
    let text = fs::read_to_string(JOURNAL);
    Ok(parse(&text.with_context(|| {
        format!("cannot read {JOURNAL}; reboot into the latest HuC")
    })?))
}

#[cfg(test)]
pub mod tests {
    use super::*;

    /// A late frame of `mpv`, to which `cause` happened because of `hog`, which had that `rank`.
    pub fn late_frame(cause: &str, rank: &str) -> Stutter {
        let film = |key| format!("{key}_pid=7 {key}_tid=8 {key}_rank=promoted {key}_name=6d7076");
        let part = format!(
            "cause={cause} before_us=90000 span_us=80000 length_us=70000 {} culprit_pid=9 \
             culprit_tid=9 culprit_rank={rank} culprit_name=686f67",
            film("victim")
        );
        let text = format!(
            "stutter number=3 kind=frame date_ms=1500 length_us=80000 count=1 span_ms=0 age_ms=9 {} \
             later=1\nmain {part}\npart {part}\nlater line\n",
            film("by")
        );
        parse(&text).remove(0)
    }

    #[test]
    fn what_is_not_known_is_passed_over() {
        let it = late_frame("cpu", "realtime");
        assert_eq!(
            (it.by.name.as_str(), it.time, it.parts.len()),
            ("mpv", 1.5, 1)
        );
        assert_eq!(it.main.culprit.unwrap().name.as_str(), "hog");
    }
}
