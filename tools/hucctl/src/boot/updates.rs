// SPDX-License-Identifier: GPL-2.0

//! Which of our kernels lack fixes that Debian has, and since when. One that has lacked them for too
//! long is retired: it is no longer the default.

use std::collections::BTreeMap;
use std::time::{SystemTime, UNIX_EPOCH};

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use super::archive::{self, Lack};
use super::origin::Origin;
use super::{kernels, loader, record};

const RECORD: &str = "updates.json";
const DAY_SECONDS: u64 = 24 * 3600;
/// How long a kernel that lacks fixes stays the default.
pub const GRACE_DAYS: u64 = 30;

#[derive(Clone, Deserialize, Serialize)]
pub struct Outdated {
    pub lack: Lack,
    /// When that was first seen. Like every time here, it is in seconds since 1970.
    since: u64,
    pub is_retired: bool,
}

#[derive(Clone, Default, Deserialize, Serialize)]
pub struct Updates {
    /// When Debian last answered, and with which sources.
    answer: Option<(u64, Vec<String>)>,
    pub outdated: BTreeMap<String, Outdated>,
}

fn now() -> u64 {
    let time = SystemTime::now().duration_since(UNIX_EPOCH);
    time.unwrap_or_default().as_secs()
}

fn days_since(time: u64) -> u64 {
    now().saturating_sub(time) / DAY_SECONDS
}

impl Outdated {
    pub fn days_left(&self) -> u64 {
        GRACE_DAYS.saturating_sub(days_since(self.since))
    }
}

impl Updates {
    pub fn load() -> Self {
        record::load(RECORD)
    }

    pub fn is_retired(&self, release: &str) -> bool {
        self.outdated.get(release).is_some_and(|it| it.is_retired)
    }

    pub fn days_since_answer(&self) -> Option<u64> {
        self.answer.as_ref().map(|(time, _)| days_since(*time))
    }

    fn judge(&self, kernels: &[String]) -> Result<BTreeMap<String, Outdated>> {
        let mut outdated = BTreeMap::new();
        let Some((_, offered)) = &self.answer else {
            return Ok(outdated);
        };
        for release in kernels {
            if let Some(lack) = archive::lack(&Origin::of(release), offered)? {
                // A clock that has been ahead must not lengthen the time.
                let since = self.outdated.get(release).map_or(u64::MAX, |it| it.since);
                let since = since.min(now());
                let is_retired = self.is_retired(release) || days_since(since) >= GRACE_DAYS;
                let verdict = Outdated {
                    lack,
                    since,
                    is_retired,
                };
                outdated.insert(release.clone(), verdict);
            }
        }
        Ok(outdated)
    }
}

/// Judges every kernel of ours. Without a new answer from Debian, the last one holds.
pub fn review(asks_again: bool) -> Result<()> {
    let mut ours = kernels::installed()?;
    ours.retain(|it| kernels::is_ours(it));
    let asks = !ours.is_empty() && (asks_again || Updates::load().answer.is_none());
    let fetched = asks.then(archive::fetch).transpose();
    let before = Updates::load();
    let mut updates = before.clone();
    if let Ok(Some(offered)) = &fetched {
        updates.answer = Some((now(), offered.clone()));
    }
    updates.outdated = updates.judge(&ours)?;
    record::save(RECORD, &updates)?;
    if (ours.iter()).any(|it| updates.is_retired(it) != before.is_retired(it)) {
        // What is recorded must be what boots, and the next review must try again.
        loader::update().or_else(|error| record::save(RECORD, &before).and(Err(error)))?;
    }
    (fetched.map(drop)).context("cannot ask Debian whether HuC's kernel lacks fixes")
}

/// Gives a kernel that the user wants as it is the whole time again.
pub fn reprieve(release: &str) -> Result<()> {
    let mut updates = Updates::load();
    let Some(outdated) = updates.outdated.get_mut(release) else {
        return Ok(());
    };
    (outdated.since, outdated.is_retired) = (now(), false);
    record::save(RECORD, &updates)
}
