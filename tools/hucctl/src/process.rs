// SPDX-License-Identifier: GPL-2.0

//! One process, as `/proc` shows it.

use std::{fs, io};

use serde::Serialize;

use crate::kernel::fields;
use crate::name::Name;

pub type Pid = u32;

/// The classes, in the order in which they get a CPU.
pub const CLASSES: [&str; 7] = [
    "DEADLINE", "FIFO", "RR", "KTHREAD", "HUCIN", "HUCOUT", "OTHER",
];

/// `/proc/PID/huc`.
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
}

impl Standing {
    /// That of a process's first thread, or of any other by its own ID.
    pub fn read(pid: Pid) -> io::Result<Self> {
        let mut standing = Self::default();
        for (key, value) in fields(&fs::read_to_string(format!("/proc/{pid}/huc"))?) {
            match key {
                "class" => standing.class = value.into(),
                "in" => standing.input = value.parse().unwrap_or(0),
                "out" => standing.output = value.parse().unwrap_or(0),
                "reason" => standing.reason = value.into(),
                "source" => standing.source = value.parse().unwrap_or(0),
                "level" => standing.level = value.into(),
                "loan_us" => standing.loan_us = value.parse().unwrap_or(0),
                _ => {}
            }
        }
        Ok(standing)
    }

    pub fn is_promoted(&self) -> bool {
        self.class.starts_with("HUC")
    }
}

fn numbers_in(dir: &str) -> Vec<Pid> {
    let entries = fs::read_dir(dir).into_iter().flatten().flatten();
    entries
        .filter_map(|entry| entry.file_name().to_str()?.parse().ok())
        .collect()
}

pub fn all() -> Vec<Pid> {
    numbers_in("/proc")
}

pub fn threads(pid: Pid) -> Vec<Pid> {
    numbers_in(&format!("/proc/{pid}/task"))
}

fn comm(pid: Pid) -> Option<Vec<u8>> {
    let mut comm = fs::read(format!("/proc/{pid}/comm")).ok()?;
    comm.pop();
    Some(comm)
}

pub fn name(pid: Pid) -> Name {
    Name::new(comm(pid).as_deref().unwrap_or(b"(gone)"))
}

/// The processes called `name`, of which the kernel may have kept only the beginning.
pub fn named(name: &[u8]) -> Vec<Pid> {
    const KEPT: usize = 15;
    let matches = |comm: Vec<u8>| comm == name || (comm.len() == KEPT && name.starts_with(&comm));
    let mut pids = all();
    pids.retain(|&pid| comm(pid).is_some_and(matches));
    pids
}
