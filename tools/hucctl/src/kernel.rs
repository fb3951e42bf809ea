// SPDX-License-Identifier: GPL-2.0

//! HuC as a whole: `/proc/huc` and the switch.

use std::collections::BTreeMap;
use std::io::{self, ErrorKind};
use std::{fmt, fs};

use anyhow::{anyhow, bail, Context, Result};
use serde::Serialize;

use crate::name::Name;
use crate::process::{self, Pid};

const STATUS: &str = "/proc/huc";
const SWITCH: &str = "/proc/sys/kernel/huc";

#[derive(Clone, Copy, Debug, Eq, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum State {
    On,
    Off,
    StandingDown,
}

impl fmt::Display for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::On => "on",
            Self::Off => "off",
            Self::StandingDown => "standing down for a sched_ext scheduler",
        })
    }
}

#[derive(Clone, Debug, Serialize)]
pub struct Reporter {
    pub pid: Pid,
    pub name: Name,
    /// What it calls itself: `x11`, `wayland`, `sound`, or some other word.
    pub role: String,
    pub sees_display: bool,
}

impl fmt::Display for Reporter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({}, {})", self.name, self.pid, self.role)
    }
}

#[derive(Debug, Serialize)]
pub struct Status {
    pub state: State,
    pub reporters: Vec<Reporter>,
    /// Counts, since boot, of what was dropped or refused.
    pub drops: BTreeMap<String, u64>,
    /// The stall for which the watchdog has switched HuC off.
    pub watchdog: Option<String>,
}

/// The `key: value` lines of a file.
pub fn fields(text: &str) -> impl Iterator<Item = (&str, &str)> {
    text.lines().filter_map(|line| line.split_once(": "))
}

impl Status {
    pub fn read() -> Result<Self> {
        match fs::read_to_string(STATUS) {
            Ok(text) => Self::parse(&text).with_context(|| format!("{STATUS} gives no state")),
            Err(error) if error.kind() != ErrorKind::NotFound => Err(error).context(STATUS),
            Err(_) => bail!(
                "this kernel has no HuC: install HuC's kernel package and reboot, or see hucctl boot"
            ),
        }
    }

    fn parse(text: &str) -> Option<Self> {
        let value = |wanted| {
            fields(text)
                .find(|(key, _)| *key == wanted)
                .map(|(_, value)| value)
        };
        let reporter = |line: &str| {
            let mut words = line.split(' ');
            let pid = words.next()?.parse().ok()?;
            Some(Reporter {
                pid,
                name: process::name(pid),
                role: words.next()?.into(),
                sees_display: words.next()? == "display",
            })
        };
        let reporters = fields(text).filter(|(key, _)| *key == "reporter");
        let counter = |(key, value): (&str, &str)| Some((key.into(), value.parse().ok()?));
        Some(Self {
            state: match value("state")? {
                "on" => State::On,
                "standing-down" => State::StandingDown,
                _ => State::Off,
            },
            reporters: reporters.filter_map(|(_, line)| reporter(line)).collect(),
            drops: fields(text).filter_map(counter).collect(),
            watchdog: value("watchdog")
                .filter(|word| *word != "quiet")
                .map(String::from),
        })
    }
}

/// Words the failure to use a file that is root's.
pub fn needs_root(error: io::Error, action: &str) -> anyhow::Error {
    match error.kind() {
        ErrorKind::PermissionDenied => {
            anyhow!("permission denied: only root may {action}; use sudo")
        }
        _ => anyhow!("cannot {action}: {error}"),
    }
}

#[derive(Serialize)]
pub struct Switched {
    state: State,
}

impl fmt::Display for Switched {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "HuC is {}.", self.state)
    }
}

pub fn switch(on: bool) -> Result<Switched> {
    let (value, action) = if on {
        ("1", "switch HuC on")
    } else {
        ("0", "switch HuC off")
    };
    fs::write(SWITCH, value).map_err(|error| needs_root(error, action))?;
    Ok(Switched {
        state: Status::read()?.state,
    })
}
