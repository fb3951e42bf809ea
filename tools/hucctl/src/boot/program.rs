// SPDX-License-Identifier: GPL-2.0

//! The system's own programs, which do the work.

use std::env;
use std::io::{self, ErrorKind};
use std::process::{Command, Output};

use anyhow::{anyhow, ensure, Result};

/// An ordinary user's PATH lacks these, and so may root's after `su`.
const SYSTEM_PATH: &str = ":/usr/sbin:/sbin";

/// Runs `command` to its end, whatever its status.
pub fn attempt(command: &mut Command) -> Result<Output> {
    let name = command.get_program().to_string_lossy().into_owned();
    let mut path = env::var_os("PATH").unwrap_or("/usr/bin".into());
    path.push(SYSTEM_PATH);
    let output = command.env("LC_ALL", "C").env("PATH", path).output();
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

/// Lets the user see what `command` prints, apart from our own result.
pub fn show(command: &mut Command) -> Result<()> {
    read(command.stdout(io::stderr())).map(drop)
}
