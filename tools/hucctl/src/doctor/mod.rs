// SPDX-License-Identifier: GPL-2.0

//! `hucctl doctor`.

mod display;
mod fixes;
mod modules;
mod plugins;
mod settings;

use std::path::Path;
use std::{fmt, fs};

use anyhow::{anyhow, Result};
use huc_report::DEVICE;
use rustix::fs::{access, Access};
use rustix::io::Errno;
use serde::Serialize;

use crate::boot::{kernels, notice};
use crate::kernel::{State, Status};
use crate::name::Name;
use crate::process;

/// Programs that set priorities on their own, and how each is stopped. A process that they give a
/// positive nice value, SCHED_BATCH or SCHED_IDLE is never promoted, and one that they make
/// real-time runs ahead of all that is. GameMode only ever raises a game's priority, which does no harm.
const RIVALS: [(&str, &str); 5] = [
    ("ananicy", "sudo systemctl disable --now ananicy"),
    ("ananicy-cpp", "sudo systemctl disable --now ananicy-cpp"),
    ("scx_loader", "sudo systemctl disable --now scx_loader"),
    (
        "system76-scheduler",
        "sudo systemctl disable --now com.system76.Scheduler",
    ),
    ("uresourced", "sudo systemctl disable --now uresourced"),
];

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
enum Verdict {
    Ok,
    /// HuC works, but less well than it could.
    Warning,
    Problem,
}

#[derive(Serialize)]
struct Check {
    name: &'static str,
    verdict: Verdict,
    finding: String,
    fix: Option<String>,
}

type Finding = (Verdict, String, Option<String>);

fn ok(finding: impl Into<String>) -> Finding {
    (Verdict::Ok, finding.into(), None)
}

fn warning(finding: impl Into<String>, fix: impl Into<String>) -> Finding {
    (Verdict::Warning, finding.into(), Some(fix.into()))
}

fn problem(finding: impl Into<String>, fix: impl Into<String>) -> Finding {
    (Verdict::Problem, finding.into(), Some(fix.into()))
}

#[derive(Serialize)]
pub struct Checks {
    /// No check found a problem.
    pub healthy: bool,
    checks: Vec<Check>,
}

fn is_running(name: &str) -> bool {
    !process::named(name.as_bytes()).is_empty()
}

fn first_line(path: &str) -> Option<Name> {
    Some(Name::new(fs::read(path).ok()?.trim_ascii()))
}

fn kernel() -> Finding {
    let release = first_line("/proc/sys/kernel/osrelease");
    ok(release.map_or("it has HuC".into(), |release| {
        format!("Linux {release} has HuC")
    }))
}

fn sysctl(status: &Status) -> Finding {
    match (status.state, &status.watchdog) {
        (State::Off, Some(stall)) => problem(
            format!("the watchdog switched HuC off: {stall}"),
            "report this as a bug, with the output of sudo dmesg; sudo hucctl on tries again",
        ),
        (State::Off, None) => problem(
            "kernel.huc is 0, so HuC is off",
            "sudo hucctl on; huc-tools does that at boot, unless a file in /etc/sysctl.d overrides it",
        ),
        _ => ok("kernel.huc is 1"),
    }
}

fn device() -> Finding {
    let rule = ["/etc", "/usr/lib", "/usr/local/lib"]
        .map(|dir| format!("{dir}/udev/rules.d/70-huc.rules"));
    let has_rule = rule.iter().any(|path| Path::new(path).exists());
    let install = "install huc-tools, which has the udev rule, and log in again";
    match access(DEVICE, Access::READ_OK | Access::WRITE_OK) {
        Ok(()) if has_rule => ok(format!("you may open {DEVICE}")),
        Ok(()) => warning(
            format!("no udev rule gives {DEVICE} to the user at the seat"),
            install,
        ),
        Err(Errno::NOENT) => problem(format!("{DEVICE} does not exist"), "mount devtmpfs on /dev"),
        Err(_) if !has_rule => problem(format!("you may not open {DEVICE}"), install),
        Err(_) => problem(
            format!("you may not open {DEVICE}, which belongs to the user at the seat"),
            "log in at the machine's own screen; if you have, log out and in again",
        ),
    }
}

/// Where both servers run, PulseAudio has the sound card and PipeWire only carries video.
fn sound(status: &Status) -> Finding {
    let (server, role) = match (is_running("pulseaudio"), is_running("pipewire")) {
        (true, _) => ("PulseAudio", "pulseaudio"),
        (false, true) => ("PipeWire", "sound"),
        (false, false) => return ok("no sound server is running"),
    };
    match status.reporters.iter().find(|it| it.role == role) {
        Some(reporter) => ok(format!(
            "{reporter} reports what plays and records through {server}"
        )),
        None => warning(
            format!("nothing reports {server}'s sound, so a busy window can make music crackle"),
            "install huc-sound, then: systemctl --user restart huc-sound",
        ),
    }
}

fn sched_ext() -> Finding {
    match first_line("/sys/kernel/sched_ext/root/ops") {
        Some(name) => problem(
            format!("the scheduler {name} is loaded, and HuC stands down while it is"),
            "stop the program that loaded it, such as with: sudo systemctl stop scx scx_loader",
        ),
        None => ok("no scheduler is loaded"),
    }
}

fn rivals() -> Finding {
    let (names, fixes): (Vec<_>, Vec<_>) = RIVALS
        .into_iter()
        .filter(|(name, _)| is_running(name))
        .unzip();
    match names.is_empty() {
        true => ok("no priority daemon is running"),
        false => warning(
            format!(
                "{} may set priorities, and those win over HuC",
                names.join(" and ")
            ),
            fixes.join("; "),
        ),
    }
}

/// The checks that apply only to a kernel from our packages.
fn packaged_kernel() -> Result<Vec<(&'static str, Finding)>> {
    let running = kernels::running()?;
    if !kernels::is_ours(&running) || !kernels::is_packaged(&running) {
        return Ok(Vec::new());
    }
    let mut findings = vec![
        ("fixes", fixes::examine()?),
        ("modules", modules::examine(&running)?),
    ];
    let lost = notice::lost_devices()?;
    findings.extend(lost.map(|it| ("trial", problem(it.finding, it.fix))));
    Ok(findings)
}

pub fn examine() -> Result<Checks> {
    let status = Status::read().map_err(|error| match notice::outdated() {
        Ok(Some(it)) => anyhow!(
            "this kernel has no HuC. {}. What to do: {}",
            it.finding,
            it.fix
        ),
        _ => error,
    })?;
    let findings = [
        ("kernel", kernel()),
        ("sysctl", sysctl(&status)),
        ("tunables", settings::tunables()),
        ("rules", settings::rules()),
        ("device", device()),
        ("display", display::examine(&status)),
        ("sound", sound(&status)),
        ("sched_ext", sched_ext()),
        ("rivals", rivals()),
    ];
    let findings = findings.into_iter().chain(packaged_kernel()?);
    let checks = Vec::from_iter(findings.map(|(name, (verdict, finding, fix))| Check {
        name,
        verdict,
        finding,
        fix,
    }));
    Ok(Checks {
        healthy: checks.iter().all(|check| check.verdict != Verdict::Problem),
        checks,
    })
}

impl fmt::Display for Checks {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for Check {
            name,
            verdict,
            finding,
            fix,
        } in &self.checks
        {
            let verdict = match verdict {
                Verdict::Ok => "ok",
                Verdict::Warning => "warning",
                Verdict::Problem => "PROBLEM",
            };
            writeln!(f, "{verdict:<8} {name:<10} {finding}")?;
            fix.iter()
                .try_for_each(|fix| writeln!(f, "{:<19} fix: {fix}", ""))?;
        }
        Ok(())
    }
}
