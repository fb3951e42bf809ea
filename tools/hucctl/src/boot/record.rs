// SPDX-License-Identifier: GPL-2.0

//! What `hucctl boot` remembers, in files under `/var/lib/huc`.

use std::fs::{self, File, Permissions};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use anyhow::{Context, Result};
use serde::de::DeserializeOwned;
use serde::Serialize;

pub const DIRECTORY: &str = "/var/lib/huc";

/// Replaces the file `name` in one step, and returns once a loss of power cannot undo that. Every
/// user may read it.
pub fn write(name: &str, content: &[u8]) -> Result<()> {
    let path = Path::new(DIRECTORY).join(name);
    let write = || -> io::Result<()> {
        for dir in [Path::new(DIRECTORY)].into_iter().chain(path.parent()) {
            fs::create_dir_all(dir)?;
            fs::set_permissions(dir, Permissions::from_mode(0o755))?;
        }
        let new = Path::new(DIRECTORY).join(format!(".new-{}", std::process::id()));
        let mut file = File::create(&new)?;
        file.set_permissions(Permissions::from_mode(0o644))?;
        file.write_all(content)?;
        file.sync_all()?;
        fs::rename(&new, &path)?;
        Ok(rustix::fs::syncfs(file)?)
    };
    write().with_context(|| format!("cannot write {}", path.display()))
}

pub fn save(name: &str, value: &impl Serialize) -> Result<()> {
    write(name, &serde_json::to_vec_pretty(value)?)
}

/// A damaged file counts as a missing one. An error here would leave the boot loader to its own
/// order, in which a kernel on trial comes first.
pub fn load<T: Default + DeserializeOwned>(name: &str) -> T {
    let path = Path::new(DIRECTORY).join(name);
    let value = fs::read(&path).and_then(|json| Ok(serde_json::from_slice(&json)?));
    value.unwrap_or_else(|error| {
        if error.kind() != ErrorKind::NotFound {
            eprintln!("hucctl: ignoring {}: {error}", path.display());
        }
        T::default()
    })
}
