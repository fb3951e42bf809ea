// SPDX-License-Identifier: GPL-2.0

//! `hucctl trace`: records in a tracefs instance of its own, which disturbs no other tracer.

mod arrows;
mod convert;

use std::collections::BTreeMap;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};
use std::{fmt, fs, thread};

use anyhow::{anyhow, Context, Result};
use serde::Serialize;
use serde_json::Value;

use crate::interruption;
use crate::kernel::needs_root;
use crate::name::Name;
use crate::standing::Standing;
use crate::{private, process};
pub use convert::label;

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

    fn record(&self, length: Duration) -> Result<(Vec<Value>, u64)> {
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
        Ok((
            convert::to_trace_events(&text, levels),
            convert::lost(&text),
        ))
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        let _ = fs::remove_dir(&self.0);
    }
}

pub fn record(length: Duration, path: &Path) -> Result<Summary> {
    let instance = Instance::create()?;
    save(path, || instance.record(length))
}

/// Makes the file `path`, and then writes to it the events that `gather` gives with the number lost.
pub fn save(path: &Path, gather: impl FnOnce() -> Result<(Vec<Value>, u64)>) -> Result<Summary> {
    let (mut events, mut lost) = (0, 0);
    private::write(path, || {
        let (all, missing) = gather()?;
        (events, lost) = (all.len(), missing);
        Ok(serde_json::to_string(&BTreeMap::from([(
            "traceEvents",
            all,
        )]))?)
    })?;
    Ok(Summary {
        file: path.as_os_str().into(),
        events,
        lost,
    })
}
