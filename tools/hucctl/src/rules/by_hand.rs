// SPDX-License-Identifier: GPL-2.0

//! `hucctl set` and `hucctl run`.

use std::ffi::{OsStr, OsString};
use std::io::ErrorKind;
use std::os::fd::AsFd;
use std::os::unix::process::CommandExt;
use std::process::{Command, ExitCode};
use std::{fmt, io};

use anyhow::{anyhow, ensure, Context, Result};
use clap::ValueEnum;
use huc_report::{Origin, DEVICE};
use rustix::fs::{access, Access};
use serde::Serialize;

use super::{is_root, watch, Verdict};
use crate::find;
use crate::kernel::Status;
use crate::name::Name;
use crate::process::{self, Pid};
use crate::standing::Standing;

#[derive(Clone, Copy, PartialEq, Serialize, ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Setting {
    /// Keep it ordinary, whatever it draws or plays
    Never,
    /// Count it as watched, even while it is hidden and silent
    Always,
    /// Undo either, and leave it to HuC and to the files of rules
    Default,
}

#[derive(Serialize)]
struct Changed {
    pid: Pid,
    name: Name,
}

#[derive(Serialize)]
pub struct Done {
    setting: Setting,
    processes: Vec<Changed>,
}

impl fmt::Display for Done {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let now = match self.setting {
            Setting::Never => "is kept ordinary",
            Setting::Always => "counts as watched",
            Setting::Default => "is left to HuC and your rules",
        };
        let mut lines = self.processes.iter();
        lines.try_for_each(|Changed { pid, name }| writeln!(f, "{name} ({pid}) {now}."))
    }
}

fn needs_the_seat() -> Result<()> {
    ensure!(
        !is_root() && access(DEVICE, Access::WRITE_OK).is_ok(),
        "`always` is only for the user at the seat, without sudo"
    );
    Ok(())
}

fn set_one(pid: Pid, setting: Setting) -> Result<Changed> {
    let (pid, refusal) = (
        process::of_thread(pid).unwrap_or(pid),
        |error: io::Error| match error.kind() {
            ErrorKind::PermissionDenied => {
                anyhow!("permission denied: process {pid} is another user's")
            }
            _ => anyhow!("there is no process {pid}"),
        },
    );
    let standing = Standing::read(pid).map_err(refusal)?;
    ensure!(
        (&*standing.rule, &*standing.rule_by) != ("never", "run") || setting == Setting::Never,
        "process {pid} was started under `hucctl run --never`, which cannot be undone"
    );
    let rule = match setting {
        Setting::Never => Some((Verdict::Never.into(), Origin::Command)),
        Setting::Always => Some((Verdict::Always.into(), Origin::Command)),
        Setting::Default => None,
    };
    huc_report::overrule(process::pidfd(pid).map_err(refusal)?.as_fd(), rule).map_err(refusal)?;
    let name = process::name(pid);
    Ok(Changed { pid, name })
}

pub fn set(wanted: &OsStr, setting: Setting) -> Result<Done> {
    if setting == Setting::Always {
        needs_the_seat()?;
    }
    let processes = find::each(wanted, |pid| set_one(pid, setting))?;
    if setting == Setting::Always {
        watch::start()?;
    }
    Ok(Done { setting, processes })
}

fn mark_ourselves(verdict: Verdict) -> Result<()> {
    if verdict == Verdict::Never {
        return huc_report::never_promote()
            .context("the kernel refused to keep the command ordinary");
    }
    needs_the_seat()?;
    // First, or the watcher would inherit the mark, and so have something to do for good.
    watch::start()?;
    let (us, rule) = (
        process::pidfd(std::process::id())?,
        (verdict.into(), Origin::Inherited),
    );
    huc_report::overrule(us.as_fd(), Some(rule)).context("the kernel refused the rule")
}

/// Returns only if `command` cannot be run. A launcher must work wherever it would without us.
pub fn run(verdict: Verdict, command: &[OsString]) -> Result<ExitCode> {
    match Status::read().map(|_| mark_ourselves(verdict)) {
        Ok(Err(error)) if verdict == Verdict::Never => return Err(error),
        Ok(Err(error)) => eprintln!("hucctl: {error:#}; running the command as it is"),
        // Without HuC nothing is promoted anyway.
        Ok(Ok(())) | Err(_) => {}
    }
    let error = Command::new(&command[0]).args(&command[1..]).exec();
    eprintln!("hucctl: cannot run {}: {error}", Name::from(&*command[0]));
    // As a shell does.
    Ok(ExitCode::from(match error.kind() {
        ErrorKind::NotFound => 127,
        _ => 126,
    }))
}
