// SPDX-License-Identifier: GPL-2.0

//! `hucctl trace`: records in a tracefs instance of its own, which disturbs no other tracer.

mod arrows;
mod convert;

use std::fs::{self, File};
use std::io::{BufWriter, ErrorKind, Write};
use std::os::unix::fs::{fchown, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};
use std::{env, fmt, thread};

use anyhow::{anyhow, Context, Result};
use serde::Serialize;

use crate::interruption;
use crate::kernel::needs_root;
use crate::name::Name;
use crate::process;
use crate::standing::Standing;

const INSTANCES: &str = "/sys/kernel/tracing/instances";
const SETTINGS: [(&str, &str); 5] = [
    ("tracing_on", "0"),
    ("buffer_size_kb", "8192"),
    ("trace_clock", "mono"),
    ("events/sched/sched_switch/enable", "1"),
    ("events/huc/enable", "1"),
];
const POLL: Duration = Duration::from_millis(100);

#[derive(Serialize)]
pub struct Summary {
    file: Name,
    events: usize,
    /// The earliest events, which the buffer had no room for.
    lost: u64,
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "Wrote {} events to {}, which Perfetto opens.",
            self.events, self.file
        )?;
        match self.lost {
            0 => Ok(()),
            lost => writeln!(
                f,
                "The first {lost} did not fit: record for a shorter time."
            ),
        }
    }
}

struct Instance(PathBuf);

impl Instance {
    fn create() -> Result<Self> {
        let dir = Path::new(INSTANCES).join(format!("hucctl-{}", std::process::id()));
        fs::create_dir(&dir).map_err(|error| match error.kind() {
            ErrorKind::NotFound => {
                anyhow!("{INSTANCES} is missing: mount tracefs on /sys/kernel/tracing")
            }
            _ => needs_root(error, "record a trace"),
        })?;
        Ok(Self(dir))
    }

    fn set(&self, file: &str, value: &str) -> Result<()> {
        fs::write(self.0.join(file), value).with_context(|| format!("cannot set tracefs's {file}"))
    }

    fn record(&self, length: Duration, file: &File) -> Result<(usize, u64)> {
        let interrupted = interruption()?;
        SETTINGS
            .iter()
            .try_for_each(|(file, value)| self.set(file, value))?;
        // The tracepoints tell only of changes.
        let threads = process::all().into_iter().flat_map(process::threads);
        let level = |standing: Standing| {
            if standing.reason == "realtime" {
                standing.reason
            } else {
                standing.level
            }
        };
        let levels =
            threads.filter_map(|thread| Some((thread, level(Standing::read(thread).ok()?))));
        let levels = levels.collect();

        self.set("tracing_on", "1")?;
        let end = Instant::now() + length;
        while Instant::now() < end && !interrupted.load(Ordering::Relaxed) {
            thread::sleep(POLL);
        }
        self.set("tracing_on", "0")?;
        let text = fs::read(self.0.join("trace")).context("cannot read the recording")?;
        let text: String = text.into_iter().map(char::from).collect();
        let trace = convert::to_trace_events(&text, levels);
        let mut writer = BufWriter::new(file);
        serde_json::to_writer(&mut writer, &trace)?;
        writer.flush()?;
        Ok((trace.len(), convert::lost(&text)))
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        let _ = fs::remove_dir(&self.0);
    }
}

pub fn record(length: Duration, path: &Path) -> Result<Summary> {
    let (instance, name) = (Instance::create()?, Name::from(path.as_os_str()));
    // A trace tells when the user typed, so it is for whoever asked for it alone.
    let file = File::options()
        .write(true)
        .create_new(true)
        .mode(0o600)
        .open(path);
    let file = file.with_context(|| format!("cannot create {name}"))?;
    let id = |name| env::var(name).ok()?.parse().ok();
    let _ = fchown(&file, id("SUDO_UID"), id("SUDO_GID"));
    let (events, lost) = instance
        .record(length, &file)
        .inspect_err(|_| drop(fs::remove_file(path)))?;
    Ok(Summary {
        file: name,
        events,
        lost,
    })
}
