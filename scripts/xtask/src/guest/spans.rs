// SPDX-License-Identifier: GPL-2.0

//! The instructions of single wake-ups, ticks and sleeps, as `tools/count-spans.c` counts them.

use std::collections::BTreeMap;
use std::fs::File;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde_json::json;

use crate::host::step::Step;
use crate::host::{debian, files, Host};

/// The plugin's file, in the guest's directory of sockets.
pub const FILE: &str = "spans";

/// A name, a function that must have been passed, and the function whose next call is counted.
const SPANS: [(&str, &str, &str); 3] = [
    ("wake_up", "anon_pipe_write", "try_to_wake_up"),
    ("sleep", "anon_pipe_read", "__schedule"),
    ("tick", "sched_tick", "sched_tick"),
];

fn plugin(host: &Host) -> Result<PathBuf> {
    let source = host.repo.join("tools/count-spans.c");
    let key = debian::toolchain_key(host)?.with(files::read(&source)?);
    let built = host.cache.artifact("count-spans", key, |out| {
        let step = Step::start(host, "count-spans", "Building the instruction counter")?;
        let gcc = "gcc -O2 -Wall -Wextra -Werror -shared -fPIC -o plugin.so".split(' ');
        let mut gcc = host.sandbox().dir(out).command(gcc);
        step.run(gcc.arg(host.inside(&source))).map(drop)
    })?;
    Ok(built.dir.join("plugin.so"))
}

/// QEMU's arguments for counting in `kernel`, into the file that QEMU knows as `out`.
pub fn arguments(host: &Host, kernel: &Path, out: &str) -> Result<String> {
    let map = files::read_text(&kernel.with_file_name("System.map"))?;
    let address = |name: &str| {
        let line = map
            .lines()
            .find(|line| line.split(' ').nth(2) == Some(name));
        let address = line.and_then(|line| line.split(' ').next());
        address.with_context(|| format!("this kernel has no function {name} to count"))
    };
    let mut words = format!("-plugin {},out={out}", host.inside(&plugin(host)?));
    for (name, after, function) in SPANS {
        words += &format!(",{name}={}:{}", address(after)?, address(function)?);
    }
    Ok(words)
}

/// Empties `file`, and returns what was in it.
pub fn take(file: &Path) -> Result<String> {
    let counts = files::read_text(file)?;
    File::create(file)?;
    Ok(counts)
}

/// The benchmark's readings: medians, since a vCPU that is paused makes others spin.
pub fn readings(counts: &str, condition: &str) -> String {
    let mut by_name: BTreeMap<_, Vec<u64>> = BTreeMap::new();
    for (name, count) in counts.lines().filter_map(|line| line.split_once(' ')) {
        by_name
            .entry(name)
            .or_default()
            .extend(count.parse::<u64>());
    }
    let reading = |(name, mut counts): (&str, Vec<u64>)| {
        counts.sort_unstable();
        let (measure, value) = (
            format!("{name}_instructions"),
            counts.get(counts.len() / 2)?,
        );
        Some(json!({"condition": condition, "measure": measure, "value": value}).to_string())
    };
    by_name.into_iter().filter_map(reading).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_reading_is_the_median() {
        let readings = super::readings("tick 30\ntick 900000\ntick 10\nsleep ", "on");
        let wanted = r#"{"condition":"on","measure":"tick_instructions","value":30}"#;
        assert_eq!(readings, wanted);
    }
}
