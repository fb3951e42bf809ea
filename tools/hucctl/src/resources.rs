// SPDX-License-Identifier: GPL-2.0

//! What HuC does about the disks and the memory.

use std::{fmt, fs};

use serde::Serialize;

use crate::name::Name;
use crate::pace::Pace;
use crate::process::{self, Pid};
use crate::standing::Standing;

#[derive(Serialize)]
struct Favoured {
    pid: Pid,
    name: Name,
}

/// One of the two.
#[derive(Serialize)]
pub struct Resource {
    /// Its own switch. HuC as a whole may be off all the same.
    enabled: bool,
    /// The processes whose requests go first, or whose pages are spared.
    favoured: Vec<Favoured>,
    #[serde(skip)]
    label: &'static str,
}

impl Resource {
    fn new(switch: &str, label: &'static str) -> Self {
        let value = fs::read_to_string(format!("/proc/sys/kernel/{switch}"));
        Self {
            enabled: value.is_ok_and(|text| text.trim() != "0"),
            favoured: Vec::new(),
            label,
        }
    }

    /// The disks and the memory.
    pub fn survey(pace: &mut Pace) -> (Self, Self) {
        let mut disk = Self::new("huc_io", "first");
        let mut memory = Self::new("huc_memory", "spared");
        for pid in process::all() {
            pace.step();
            let standing = Standing::read(pid).unwrap_or_default();
            for (resource, state) in [(&mut disk, standing.disk), (&mut memory, standing.memory)] {
                if state == resource.label {
                    let name = process::name(pid);
                    resource.favoured.push(Favoured { pid, name });
                }
            }
        }
        (disk, memory)
    }
}

impl fmt::Display for Resource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = Vec::from_iter(self.favoured.iter().map(|it| it.name.as_str()));
        match (self.enabled, &names[..]) {
            (false, _) => f.write_str("off"),
            (true, []) => write!(f, "on; {}: nobody", self.label),
            (true, names) => write!(f, "on; {}: {}", self.label, names.join(", ")),
        }
    }
}

/// A line for each of the two in which the process is not treated as stock Linux would.
pub fn explain(standing: &Standing) -> impl Iterator<Item = &'static str> {
    let disk = match standing.disk.as_str() {
        "first" => Some("Its requests to a disk go first."),
        "streaming" => Some("It has kept a disk busy for too long for its requests to go first."),
        "bulk" => Some("Its session keeps a disk busy, and gives way there to what you attend to."),
        _ => None,
    };
    let memory = match standing.memory.as_str() {
        "spared" => Some("Its pages stay when memory is short, and a build would be killed first."),
        "remembered" => {
            Some("Its pages cannot be spared just now, but a build would be killed first.")
        }
        _ => None,
    };
    disk.into_iter().chain(memory)
}
