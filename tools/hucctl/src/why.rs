// SPDX-License-Identifier: GPL-2.0

//! `hucctl why`.

use std::ffi::OsStr;
use std::fmt;
use std::io::ErrorKind;

use anyhow::{anyhow, ensure, Result};
use serde::Serialize;

use crate::kernel::{State, Status};
use crate::name::Name;
use crate::process::{self, Pid, Standing};

/// One process on the way from a reporter.
#[derive(Serialize)]
struct Link {
    pid: Pid,
    name: Name,
    /// Absent if the process is gone, or another user's.
    reason: Option<String>,
}

#[derive(Serialize)]
struct Account {
    pid: Pid,
    name: Name,
    #[serde(flatten)]
    standing: Standing,
    /// Where the chain begins, if it could be followed that far.
    origin: Option<&'static str>,
    /// From the reporter to the process; empty if that is not promoted.
    chain: Vec<Link>,
    explanation: Vec<String>,
}

#[derive(Serialize)]
pub struct Accounts {
    processes: Vec<Account>,
}

pub fn explain(wanted: &OsStr) -> Result<Accounts> {
    let status = Status::read()?;
    let pids = match wanted.to_str().and_then(|text| text.parse().ok()) {
        Some(pid) => vec![pid],
        None => process::named(wanted.as_encoded_bytes()),
    };
    ensure!(
        !pids.is_empty(),
        "no process is called '{}'",
        Name::from(wanted)
    );
    let (found, failed): (Vec<_>, Vec<_>) = pids
        .into_iter()
        .map(|pid| account(&status, pid))
        .partition(Result::is_ok);
    // Of several with one name, those that can be read are answer enough.
    let results = if found.is_empty() { failed } else { found };
    let processes = results.into_iter().collect::<Result<_>>()?;
    Ok(Accounts { processes })
}

fn account(status: &Status, pid: Pid) -> Result<Account> {
    let standing = Standing::read(pid).map_err(|error| match error.kind() {
        ErrorKind::PermissionDenied => {
            anyhow!("permission denied: process {pid} is another user's; use sudo")
        }
        _ => anyhow!("there is no process {pid}"),
    })?;
    let mut account = Account {
        pid,
        name: process::name(pid),
        standing: standing.clone(),
        origin: None,
        chain: Vec::new(),
        explanation: Vec::new(),
    };
    if standing.is_promoted() {
        account.follow(status);
    } else {
        account.explanation.push(why_not(status, &standing).into());
    }
    Ok(account)
}

impl Account {
    fn follow(&mut self, status: &Status) {
        let mut next = Some(self.pid);
        while let Some(pid) = next.take() {
            let (name, standing) = (process::name(pid), Standing::read(pid).ok());
            let reason = standing.as_ref().map(|standing| standing.reason.clone());
            self.chain.insert(
                0,
                Link {
                    pid,
                    name: name.clone(),
                    reason,
                },
            );
            let Some(standing) = standing else {
                self.explanation
                    .push(format!("Process {pid} is gone, or another user's."));
                break;
            };
            let source = process::name(standing.source);
            let reporter = status
                .reporter(standing.source)
                .filter(|_| standing.reason == "reported");
            if let Some(reporter) = reporter {
                let (origin, deed) = match (standing.input > 0, reporter.role.as_str()) {
                    (true, _) => ("mouse or keyboard", "you are giving it input"),
                    (false, "sound") => ("sound", "it plays, records or carries sound"),
                    (false, _) if reporter.sees_display => ("screen", "it draws where you can see"),
                    (false, _) => ("output", "it makes output for you"),
                };
                self.origin = Some(origin);
                let role = &reporter.role;
                self.explanation.push(format!(
                    "{source}, the {role} reporter, rates {name}: {deed}."
                ));
                let reason = Some("reporter".into());
                self.chain.insert(
                    0,
                    Link {
                        pid: reporter.pid,
                        name: source,
                        reason,
                    },
                );
                break;
            }
            self.explanation.push(step(&standing, pid, &name, &source));
            let is_new = |pid: &Pid| self.chain.iter().all(|link| link.pid != *pid);
            let leads_on = standing.source != 0 && standing.reason != "reporter";
            next = Some(standing.source).filter(|pid| leads_on && is_new(pid));
        }
        self.explanation.reverse();
        if self.standing.loan_us > 0 {
            let left = self.standing.loan_us / 1000;
            self.explanation.push(format!(
                "Its rating is a loan, with {left} ms of CPU time left."
            ));
        }
        if self.standing.level == "probation" {
            let meaning =
                "It is on probation: ahead of ordinary work, but behind what you can see.";
            self.explanation.push(meaning.into());
        }
    }
}

/// How one process came by its rating from the next.
fn step(standing: &Standing, pid: Pid, name: &Name, source: &Name) -> String {
    match standing.reason.as_str() {
        "reporter" if standing.source == pid => {
            format!("{name} is a reporter, and has input to deliver.")
        }
        "reporter" => format!("{name} is a reporter, and serves {source}."),
        "reported" => format!("{source} has reported {name}."),
        "woken" => format!("{source} woke {name}."),
        "forked" => format!("{source} started {name}."),
        "propagated" => format!("{source} usually hands its input on to {name}."),
        "supplier" => format!("{name} steadily feeds {source}."),
        "lock-holder" => format!("{name} holds a lock that {source} waits for."),
        other => format!("{name} had a rating to lend, and is now {other}."),
    }
}

fn why_not(status: &Status, standing: &Standing) -> &'static str {
    let is_watched = status
        .reporters
        .iter()
        .any(|reporter| reporter.sees_display);
    match standing.reason.as_str() {
        "realtime" => "It is a real-time task, which runs ahead of all that HuC promotes.",
        "kthread" => "It is a kernel thread, which runs ahead of the processes that HuC promotes.",
        "off" if status.state == State::StandingDown => {
            "It is not promoted, because HuC stands down while a sched_ext scheduler is loaded."
        }
        "off" => "It is not promoted, because HuC is off. Run: sudo hucctl on",
        "niced" => "It is not promoted, because it has a positive nice value, SCHED_BATCH or SCHED_IDLE.",
        "never" => "It is not promoted, because it was started under hucctl run --never.",
        "limited" => "It is not promoted, because cpu.max or cpu.idle applies to its control group.",
        "spent" => {
            "It is not promoted any more: it had a rating on loan, and used up the CPU time that \
             came with it. A long job is ordinary work."
        }
        _ if !is_watched => "It is not promoted, and no display server reports to HuC. Run: hucctl doctor",
        _ => {
            "It is not promoted: it gets no input, draws nothing visible, makes no sound, and works \
             for no process that does."
        }
    }
}

impl fmt::Display for Accounts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for account in &self.processes {
            let Standing {
                class,
                input,
                output,
                ..
            } = &account.standing;
            writeln!(
                f,
                "{} ({}) is {class}: in {input}, out {output}",
                account.name, account.pid
            )?;
            let names = account.chain.iter().map(|link| link.name.as_str());
            let chain: Vec<_> = account.origin.into_iter().chain(names).collect();
            if chain.len() > 1 {
                writeln!(f, "  {}", chain.join(" → "))?;
            }
            account
                .explanation
                .iter()
                .try_for_each(|line| writeln!(f, "  {line}"))?;
        }
        Ok(())
    }
}
