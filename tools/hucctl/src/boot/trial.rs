// SPDX-License-Identifier: GPL-2.0

//! Which kernels are on trial. Each has a file. Its first line is the kernel's fault if it has one,
//! and each further line is a device that did not work with it.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde::Serialize;

use super::{kernels, record};

const DIRECTORY: &str = "trial";

#[derive(Serialize)]
pub struct Trial {
    pub release: String,
    pub fault: Option<String>,
    pub lost_devices: Vec<String>,
}

fn path(release: &str) -> PathBuf {
    Path::new(record::DIRECTORY).join(DIRECTORY).join(release)
}

impl Trial {
    pub fn new(release: &str, fault: Option<&str>) -> Self {
        Self {
            release: release.into(),
            fault: fault.map(String::from),
            lost_devices: Vec::new(),
        }
    }

    pub fn of(release: &str) -> Result<Option<Self>> {
        let bytes = match fs::read(path(release)) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            bytes => bytes.with_context(|| format!("cannot read {}", path(release).display()))?,
        };
        let text = String::from_utf8_lossy(&bytes);
        let mut lines = text.lines().map(str::trim);
        let mut trial = Self::new(release, lines.next().filter(|it| !it.is_empty()));
        trial.lost_devices.extend(lines.map(String::from));
        Ok(Some(trial))
    }

    /// Those of the kernels that are installed, the highest version first.
    pub fn all() -> Result<Vec<Self>> {
        if !path("").exists() {
            return Ok(Vec::new());
        }
        let kernels = kernels::installed()?;
        let trials = kernels.iter().filter_map(|it| Self::of(it).transpose());
        trials.collect()
    }

    /// The one that was written last, which need not have the highest version.
    pub fn latest() -> Result<Option<Self>> {
        let written = |it: &Self| {
            path(&it.release)
                .metadata()
                .and_then(|it| it.modified())
                .ok()
        };
        Ok(Self::all()?.into_iter().rev().max_by_key(written))
    }

    pub fn save(&self) -> Result<()> {
        let mut lines = vec![self.fault.clone().unwrap_or_default()];
        lines.extend_from_slice(&self.lost_devices);
        let name = format!("{DIRECTORY}/{}", self.release);
        record::write(&name, lines.join("\n").as_bytes())
    }

    pub fn end(&self) -> Result<()> {
        let path = path(&self.release);
        fs::remove_file(&path).with_context(|| format!("cannot remove {}", path.display()))
    }
}
