// SPDX-License-Identifier: GPL-2.0

//! The system's own programs, which do the work.

use std::io::ErrorKind;
use std::process::{Command, Output};

use anyhow::{anyhow, ensure, Result};

/// Runs `command` to its end, whatever its status.
pub fn attempt(command: &mut Command) -> Result<Output> {
    let name = command.get_program().to_string_lossy().into_owned();
    let output = command.env("LC_ALL", "C").output();
    output.map_err(|error| match error.kind() {
        ErrorKind::NotFound => anyhow!("{name} is not installed"),
        _ => anyhow!("cannot run {name}: {error}"),
    })
}

/// Gives what `command` prints, or fails with its complaint.
pub fn read(command: &mut Command) -> Result<String> {
    let output = attempt(command)?;
    ensure!(
        output.status.success(),
        "{} failed: {}",
        command.get_program().to_string_lossy(),
        String::from_utf8_lossy(&output.stderr).trim()
    );
    Ok(String::from_utf8_lossy(&output.stdout).trim().into())
}
