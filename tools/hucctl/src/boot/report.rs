// SPDX-License-Identifier: GPL-2.0

//! What `hucctl boot` prints.

use std::fmt;

use anyhow::Result;
use serde::Serialize;

use super::notice::{self, Notice};
use super::trial::Trial;
use super::{devices, kernels, loader};

#[derive(Serialize)]
pub struct Report {
    running: String,
    /// The kernel that the next boot tries.
    next: Option<String>,
    trials: Vec<Trial>,
    outdated: Option<Notice>,
}

impl Report {
    pub fn read() -> Result<Self> {
        let mut trials = Trial::all()?;
        if let Some(trial) = (trials.iter_mut()).find(|it| kernels::is_running(&it.release)) {
            trial.lost_devices = devices::lost();
        }
        let next = trials.iter().find(|it| loader::is_next(&it.release));
        Ok(Self {
            running: kernels::running()?,
            next: next.map(|it| it.release.clone()),
            trials,
            outdated: notice::outdated()?,
        })
    }

    fn state(&self, trial: &Trial) -> String {
        let release = &trial.release;
        match &trial.fault {
            _ if self.next.as_ref() == Some(release) => ": the next boot is its. It becomes the \
                default once you have used your desktop on it for a minute."
                .into(),
            Some(fault) => format!(
                ", and will not boot by itself: {fault}.\nTo finish it: sudo dpkg-reconfigure \
                 linux-image-{release}\nTo boot it once all the same: sudo hucctl boot try"
            ),
            None if !kernels::is_running(release) => {
                ". To boot it once: sudo hucctl boot try".into()
            }
            None if trial.lost_devices.is_empty() => ", and running. Use your desktop for a \
                minute to make it the default, or: sudo hucctl boot keep"
                .into(),
            None => ", and running, but not all devices work. To make it the default all the \
                same: sudo hucctl boot keep"
                .into(),
        }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.trials.is_empty() {
            let running = &self.running;
            writeln!(f, "Linux {running} is running. No kernel is on trial.")?;
        }
        for trial in &self.trials {
            writeln!(
                f,
                "Linux {} is on trial{}",
                trial.release,
                self.state(trial)
            )?;
            for device in &trial.lost_devices {
                writeln!(f, "  With it, {device}.")?;
            }
        }
        self.outdated.iter().try_for_each(|it| writeln!(f, "{it}"))
    }
}
