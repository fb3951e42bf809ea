// SPDX-License-Identifier: GPL-2.0

//! `hucctl rules --watch`: applies the rules once a second, for as long as there is anything to apply.

use std::fs::{self, File};
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;
use std::process::{Command, Stdio};
use std::time::Duration;
use std::{env, io, thread};

use anyhow::{ensure, Context, Result};
use huc_report::{Origin, Report, Reporter, Rule, OUTPUT_SCREEN};
use rustix::fs::{flock, FlockOperation};
use rustix::process::geteuid;

use super::{is_root, state_dir, Rules, Verdict};
use crate::process::{self, Pid};
use crate::standing::Standing;

const PERIOD: Duration = Duration::from_secs(1);
/// For so many periods it waits for another watcher to leave, or for something to do.
const PATIENCE: u32 = 3;
const UNIT: &str = "huc-rules.service";
/// The users who log in, and so have watchers of their own. Root's takes all the others.
const PEOPLE: std::ops::Range<u32> = 1000..60_000;
const WATCHED: Report = Report {
    input: 0,
    output: OUTPUT_SCREEN / 10,
    server: false,
    captures: false,
    watched: true,
};

/// Has a watcher run for this user: systemd's if there is that unit, or else one of our own.
pub fn start() -> Result<()> {
    let succeeds = |command: &mut Command| {
        let quiet = command.stdin(Stdio::null()).stdout(Stdio::null());
        quiet
            .stderr(Stdio::null())
            .status()
            .is_ok_and(|it| it.success())
    };
    // One that is about to leave would take no notice of a mere start.
    let by_systemd = ["--user", "restart", "--no-block", UNIT];
    ensure!(
        succeeds(Command::new("systemctl").args(by_systemd))
            || succeeds(
                Command::new("setsid")
                    .arg("--fork")
                    .arg(env::current_exe()?)
                    .args(["rules", "--watch"])
            ),
        "cannot start `hucctl rules --watch`"
    );
    Ok(())
}

/// Gives `None` if another watcher stays.
fn lock() -> Result<Option<File>> {
    let runtime = env::var_os("XDG_RUNTIME_DIR").filter(|_| !is_root());
    let dir = runtime.map_or_else(state_dir, Into::into);
    let file = fs::create_dir_all(&dir).and_then(|()| File::create(dir.join("huc-rules.lock")));
    let file = file.with_context(|| format!("cannot make a lock in {}", dir.display()))?;
    for _ in 0..PATIENCE {
        if flock(&file, FlockOperation::NonBlockingLockExclusive).is_ok() {
            return Ok(Some(file));
        }
        thread::sleep(PERIOD);
    }
    Ok(None)
}

fn is_ours(pid: Pid) -> bool {
    fs::metadata(format!("/proc/{pid}")).is_ok_and(|it| match is_root() {
        true => !PEOPLE.contains(&it.uid()),
        false => it.uid() == geteuid().as_raw(),
    })
}

/// Brings the mark of `pid` into line with `rules`, and says whether it is then `always`.
fn mark(pid: Pid, rules: &Rules) -> io::Result<bool> {
    let standing = Standing::read(pid)?;
    if !matches!(standing.rule_by.as_str(), "none" | "file") {
        return Ok(standing.rule == "always");
    }
    // `always` is for the user at the seat alone.
    let wanted = rules.find(pid).map(|rule| rule.verdict);
    let wanted = wanted.filter(|&it| it == Verdict::Never || !is_root());
    if wanted.map_or("none".into(), |it| it.to_string()) != standing.rule {
        let rule = wanted.map(|it| (it.into(), Origin::File));
        huc_report::overrule(process::pidfd(pid)?.as_fd(), rule)?;
    }
    Ok(wanted == Some(Verdict::Always))
}

impl From<Verdict> for Rule {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Never => Self::Never,
            Verdict::Always => Self::Always,
        }
    }
}

/// Reports `pids`. Gives the reporter for the next time, unless this user has lost the seat.
fn report(reporter: Option<Reporter>, pids: &[Pid]) -> Option<Reporter> {
    let reporter = reporter.or_else(|| Reporter::open("rules", false).ok())?;
    for process in pids.iter().filter_map(|&pid| process::pidfd(pid).ok()) {
        let refused = reporter.report(process.as_fd(), WATCHED).err();
        if refused.is_some_and(|it| it.raw_os_error() == Some(libc::EACCES)) {
            return None;
        }
    }
    Some(reporter)
}

pub fn run() -> Result<()> {
    let Some(_lock) = lock()? else {
        return Ok(());
    };
    let (mut reporter, mut told, mut idle) = (None, Vec::new(), 0);
    while idle < PATIENCE {
        let rules = Rules::load();
        for fault in rules.faults.iter().filter(|it| !told.contains(*it)) {
            eprintln!("hucctl: {fault}");
        }
        let mut always = process::all();
        // A process may end at any time, and one that cannot be read is left alone.
        always.retain(|&pid| is_ours(pid) && mark(pid, &rules).unwrap_or(false));
        reporter = match always.is_empty() || is_root() {
            true => None,
            false => report(reporter, &always),
        };
        idle = (idle + 1) * u32::from(always.is_empty() && rules.len() == 0);
        told = rules.faults;
        thread::sleep(PERIOD);
    }
    Ok(())
}
