// SPDX-License-Identifier: GPL-2.0

//! What earlier runs have left in the cache: results, and how long each item took.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Result;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::host::files;
use crate::host::key::Key;

/// Every edit makes results stale, and nothing else would remove those.
const KEPT_FOR: Duration = Duration::from_secs(30 * 24 * 3600);

/// The result of an item that did not fail the run.
#[derive(Clone, Debug, Default, Deserialize, PartialEq, Serialize)]
pub struct Record {
    /// The known fault for which it failed, if it did not pass.
    pub known_failure: Option<String>,
    /// What it measured.
    pub readings: String,
}

/// A file for each, which is replaced in one step, so runs that share the cache need no lock.
pub(super) struct Records {
    results: PathBuf,
    durations: PathBuf,
}

/// A file that is missing or damaged only means that the work is done again.
fn load<T: DeserializeOwned>(dir: &Path, key: Key) -> Option<T> {
    serde_json::from_slice(&fs::read(dir.join(key.to_string())).ok()?).ok()
}

fn save(dir: &Path, key: Key, value: &impl Serialize) -> Result<()> {
    files::write(&dir.join(key.to_string()), serde_json::to_vec(value)?)
}

impl Records {
    pub fn open(cache: &Path) -> Result<Self> {
        let [results, durations] = ["results", "durations"].map(|name| cache.join(name));
        files::make_dir(&results)?;
        for entry in fs::read_dir(&results)?.flatten() {
            let written = entry.metadata().and_then(|stat| stat.modified());
            if written.is_ok_and(|time| time.elapsed().is_ok_and(|age| age > KEPT_FOR)) {
                files::remove(&entry.path())?;
            }
        }
        Ok(Self { results, durations })
    }

    pub fn result(&self, key: Key) -> Option<Record> {
        load(&self.results, key)
    }

    pub fn keep(&self, key: Key, record: &Record) -> Result<()> {
        save(&self.results, key, record)
    }

    pub fn forget(&self, key: Key) -> Result<()> {
        files::remove(&self.results.join(key.to_string()))
    }

    pub fn duration(&self, key: Key) -> Option<Duration> {
        load(&self.durations, key)
    }

    pub fn keep_duration(&self, key: Key, duration: Duration) -> Result<()> {
        save(&self.durations, key, &duration)
    }
}
