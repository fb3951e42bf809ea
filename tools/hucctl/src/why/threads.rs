// SPDX-License-Identifier: GPL-2.0

//! A process's threads, grouped by what HuC makes of them and then by name.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt;

use serde::Serialize;

use crate::name::Name;
use crate::process::{self, Pid};
use crate::standing::{Standing, CLASSES};

/// For each group in the text. JSON has all.
const NAMES_SHOWN: usize = 3;

pub struct Thread {
    pub id: Pid,
    pub name: Name,
    pub standing: Standing,
}

impl Thread {
    pub fn read(id: Pid) -> Option<Self> {
        Some(Self {
            id,
            standing: Standing::read(id).ok()?,
            name: process::name(id),
        })
    }

    /// Worded to fit one thread or many.
    fn explanation(&self) -> &'static str {
        let standing = &self.standing;
        match (standing.reason.as_str(), standing.thread.as_str()) {
            ("realtime", _) => "Real-time, and so ahead of all that HuC promotes.",
            ("kthread", _) => "Part of the kernel.",
            ("off", _) => "HuC is off or standing down.",
            _ if standing.waiter != 0 => "Running on the turn of a thread that is stuck.",
            ("niced", _) => "Given a positive nice value, SCHED_BATCH or SCHED_IDLE.",
            ("never", _) => "Kept ordinary, as you have said.",
            ("limited", _) => "Under cpu.max or cpu.idle, or isolated by core scheduling.",
            (_, "front") if standing.is_promoted() => {
                "Talking to the display or sound server, or to the process being served."
            }
            (_, "helper") if standing.is_promoted() => {
                "Waited for by a thread that serves you, or resting on a timer."
            }
            _ if standing.is_promoted() => "The equal of the front thread, while that is busy too.",
            (_, "light") => "Resting, and so run promptly, up to the stock share.",
            ("bulk", _) => "Busy with work that nothing you see or hear waits for.",
            ("unattended", _) => "Not resting, and neither played nor watched.",
            ("spent", _) => "The process has used up its loan.",
            _ => "Doing nothing that you see, hear or wait for.",
        }
    }
}

fn in_words(class: &str) -> String {
    match class {
        "OTHER" => "ordinary".into(),
        "HUCIN" | "HUCOUT" => format!("promoted to {class}"),
        _ => class.into(),
    }
}

impl fmt::Display for Thread {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { id, name, standing } = self;
        let (class, why) = (in_words(&standing.class), self.explanation());
        write!(f, "Its thread {name} ({id}) is {class}. {why}")
    }
}

/// Threads whose names differ at most in a number at the end.
#[derive(Serialize)]
struct Pool {
    name: Name,
    tids: Vec<Pid>,
}

/// Threads that are in the same class for the same reason.
#[derive(Serialize)]
pub struct Group {
    class: String,
    thread: String,
    count: usize,
    /// The most numerous first.
    names: Vec<Pool>,
    pub explanation: &'static str,
}

fn pools(threads: &[&Thread]) -> Vec<Pool> {
    let mut pools = BTreeMap::new();
    for Thread { id, name, .. } in threads {
        let stem = name.without_number();
        let pool = pools.entry(stem.clone()).or_insert_with(|| Pool {
            name: name.clone(),
            tids: Vec::new(),
        });
        if pool.name != *name {
            pool.name = stem;
        }
        pool.tids.push(*id);
    }
    let mut pools: Vec<_> = pools.into_values().collect();
    pools.sort_by_key(|pool| Reverse(pool.tids.len()));
    pools
}

/// In the order in which they get a CPU.
pub fn group<'a>(threads: impl Iterator<Item = &'a Thread>) -> Vec<Group> {
    let mut groups: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for thread in threads {
        let Standing {
            class,
            thread: kind,
            ..
        } = &thread.standing;
        let rank = CLASSES.iter().position(|known| known == class);
        let key = (rank, class, kind, thread.explanation());
        groups.entry(key).or_default().push(thread);
    }
    let groups = groups.into_iter();
    groups
        .map(|((_, class, kind, explanation), threads)| Group {
            class: class.clone(),
            thread: kind.clone(),
            count: threads.len(),
            names: pools(&threads),
            explanation,
        })
        .collect()
}

impl fmt::Display for Group {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let are = if self.count == 1 {
            "thread is"
        } else {
            "threads are"
        };
        write!(f, "{} {are} {}", self.count, in_words(&self.class))?;
        if self.thread != "plain" {
            write!(f, " ({})", self.thread)?;
        }
        let (mut separator, mut left) = (':', self.count);
        for Pool { name, tids } in self.names.iter().take(NAMES_SHOWN) {
            write!(f, "{separator} {name}")?;
            if tids.len() > 1 {
                write!(f, " ×{}", tids.len())?;
            }
            (separator, left) = (',', left - tids.len());
        }
        if left > 0 {
            write!(f, " and {left} more")?;
        }
        Ok(())
    }
}

#[cfg(test)]
pub mod tests {
    use super::{group, Name, Pid, Thread};
    use crate::standing::tests::standing;

    pub const BULK: &str = "class: OTHER, out: 40, reason: bulk, thread: bulk, basis: reported";
    pub const FRONT: &str = "class: HUCOUT, out: 40, reason: reported, thread: front, \
        level: probation, share: limited, basis: reported, attended: watched, work: busy";

    pub fn thread(id: Pid, name: &str, lines: &str) -> Thread {
        Thread {
            id,
            name: Name::new(name.as_bytes()),
            standing: standing(lines),
        }
    }

    fn lines(threads: &[Thread]) -> Vec<String> {
        group(threads.iter())
            .iter()
            .map(ToString::to_string)
            .collect()
    }

    #[test]
    fn a_numbered_pool_is_one_name() {
        let pool = (0..200).map(|id| thread(id, &format!("pool-{id}"), BULK));
        let rest = [thread(200, "x264", BULK), thread(201, "draw", FRONT)];
        assert_eq!(
            lines(&Vec::from_iter(pool.chain(rest))),
            [
                "1 thread is promoted to HUCOUT (front): draw",
                "201 threads are ordinary (bulk): pool-* ×200, x264"
            ]
        );
    }

    #[test]
    fn many_names_are_cut_short() {
        let threads = ["a", "b", "c", "d", "e", "e"]
            .map(|name| thread(1, name, "class: OTHER, thread: plain"));
        assert_eq!(
            lines(&threads),
            ["6 threads are ordinary: e ×2, a, b and 2 more"]
        );
    }

    #[test]
    fn each_reason_has_its_own_group() {
        let threads = ["niced", "unrated"]
            .map(|reason| thread(1, "a", &format!("class: OTHER, reason: {reason}")));
        assert_eq!(lines(&threads).len(), 2);
    }
}
