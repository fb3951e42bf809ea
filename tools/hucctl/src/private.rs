// SPDX-License-Identifier: GPL-2.0

//! A new file that only whoever asked for it may read. A trace tells when the user typed.

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::{fchown, OpenOptionsExt};
use std::{env, path::Path};

use anyhow::{Context, Result};

use crate::name::Name;

/// Makes the file first, so that no long measurement is lost for want of it. An error leaves none.
pub fn write(path: &Path, text: impl FnOnce() -> Result<String>) -> Result<()> {
    let mut options = File::options();
    let file = options.write(true).create_new(true).mode(0o600).open(path);
    let mut file =
        file.with_context(|| format!("cannot create {}", Name::from(path.as_os_str())))?;
    let id = |name| env::var(name).ok()?.parse().ok();
    let _ = fchown(&file, id("SUDO_UID"), id("SUDO_GID"));
    let written = text().and_then(|text| Ok(file.write_all(text.as_bytes())?));
    written.inspect_err(|_| drop(fs::remove_file(path)))
}
