// SPDX-License-Identifier: GPL-2.0

//! `hucctl why`.

mod chain;
mod circumstances;
mod terms;
mod threads;
mod waits;

use std::cell::LazyCell;
use std::ffi::OsStr;
use std::fmt;
use std::io::ErrorKind;

use anyhow::{anyhow, Result};
use serde::Serialize;

use crate::find;
use crate::kernel::Status;
use crate::name::Name;
use crate::process::{self, Pid};
use crate::resources;
use crate::standing::{Standing, Summary};
use chain::{Chain, Link};
use circumstances::Moment;
use threads::{Group, Thread};

#[derive(Serialize)]
struct Account {
    pid: Pid,
    name: Name,
    /// The thread that was asked about, unless that is the first.
    #[serde(skip_serializing_if = "Option::is_none")]
    tid: Option<Pid>,
    /// That thread's, or else the first's.
    #[serde(flatten)]
    standing: Standing,
    #[serde(flatten)]
    summary: Summary,
    thread_count: usize,
    origin: Option<&'static str>,
    /// From the reporter to the process; empty if no thread of that is promoted.
    chain: Vec<Link>,
    explanation: Vec<String>,
    thread_groups: Vec<Group>,
}

#[derive(Serialize)]
pub struct Accounts {
    processes: Vec<Account>,
}

pub fn explain(wanted: &OsStr) -> Result<Accounts> {
    let status = Status::read()?;
    let mut processes = find::each(wanted, |pid| account(&status, pid))?;
    // After all standings have been read, since a rating fades while this takes its time.
    let moment = LazyCell::new(Moment::take);
    for it in &mut processes {
        let may_give_way =
            it.summary.promoted.is_none() && it.standing.is_in_table() && !it.standing.rests();
        it.explanation
            .extend(may_give_way.then(|| moment.held_back(it.pid)).flatten());
    }
    Ok(Accounts { processes })
}

fn account(status: &Status, id: Pid) -> Result<Account> {
    let standing = Standing::read(id).map_err(|error| match error.kind() {
        ErrorKind::PermissionDenied => {
            anyhow!("permission denied: process {id} is another user's; use sudo")
        }
        _ => anyhow!("there is no process {id}"),
    })?;
    let pid = process::of_thread(id).unwrap_or(id);
    let asked = Thread {
        id,
        name: process::name(id),
        standing,
    };
    let others = process::threads(pid).into_iter().filter(|&it| it != id);
    let others: Vec<_> = others.filter_map(Thread::read).collect();
    let look_up = |pid| (process::name(pid), Standing::read(pid).ok());
    let trouble = circumstances::trouble(pid);
    let mut account = Account::new(status, pid, (&asked, &others), trouble, look_up);
    (account.explanation).extend(circumstances::rule(pid, &asked.standing));
    Ok(account)
}

impl Account {
    fn new(
        status: &Status,
        pid: Pid,
        (asked, others): (&Thread, &[Thread]),
        trouble: Vec<String>,
        look_up: impl Fn(Pid) -> (Name, Option<Standing>),
    ) -> Self {
        let threads = || [asked].into_iter().chain(others);
        let standings = || threads().map(|thread| &thread.standing);
        // The front threads may rest while the application as a whole does not.
        let promoted = standings().filter(|standing| standing.is_promoted());
        let promoted = promoted.min_by_key(|standing| (standing.waiter != 0, standing.rests()));
        let tid = Some(asked.id).filter(|&id| id != pid);

        let mut explanation = Vec::from_iter(tid.map(|_| asked.to_string()));
        let mut chain = Chain::default();
        if let Some(promoted) = promoted {
            // Only a deputy shows how its process is linked with the user.
            let look_up = |id| match look_up(id) {
                (name, _) if id == pid && promoted.waiter != 0 => (name, Some(promoted.clone())),
                found => found,
            };
            chain = Chain::leading_to(pid, &status.reporters, look_up);
            explanation.append(&mut chain.explanation);
            if promoted.waiter == 0 {
                explanation.extend(terms::of_promotion(promoted));
                explanation.extend(
                    trouble
                        .is_empty()
                        .then(|| terms::promoted_share(promoted).into()),
                );
            }
        } else {
            explanation.push(terms::why_not(status, &asked.standing).into());
            let share = terms::of_ordinary(&asked.standing).filter(|_| trouble.is_empty());
            explanation.extend(share.map(String::from));
        }
        explanation.extend(trouble);
        let wait = |it: &Thread| waits::explain(it, it.id == asked.id, |id| look_up(id).0);
        explanation.extend(threads().filter_map(wait));
        explanation.extend(resources::explain(&asked.standing).map(String::from));
        Self {
            pid,
            name: look_up(pid).0,
            tid,
            standing: asked.standing.clone(),
            summary: Summary::of(standings()),
            thread_count: 1 + others.len(),
            origin: chain.origin,
            chain: chain.links,
            explanation,
            thread_groups: threads::group(threads()),
        }
    }
}

impl fmt::Display for Account {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Standing {
            class,
            input,
            output,
            ..
        } = &self.standing;
        let class = self.summary.promoted.as_ref().unwrap_or(class);
        writeln!(
            f,
            "{} ({}) is {class}: in {input}, out {output}",
            self.name, self.pid
        )?;
        let names = self.chain.iter().map(|link| link.name.as_str());
        let chain: Vec<_> = self.origin.into_iter().chain(names).collect();
        if chain.len() > 1 {
            writeln!(f, "  {}", chain.join(" → "))?;
        }
        for line in &self.explanation {
            writeln!(f, "  {line}")?;
        }
        if self.thread_count > 1 {
            for group in &self.thread_groups {
                writeln!(f, "  {group}\n    {}", group.explanation)?;
            }
        }
        Ok(())
    }
}

impl fmt::Display for Accounts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.processes.iter().try_for_each(|account| account.fmt(f))
    }
}

#[cfg(test)]
mod tests {
    use super::threads::tests::{thread, BULK, FRONT};
    use super::{Account, Status, Thread};
    use crate::kernel::State;

    /// Thread 7 is the first.
    fn account(threads: &[Thread]) -> Account {
        let status = Status {
            state: State::On,
            reporters: Vec::new(),
            drops: Default::default(),
            watchdog: None,
        };
        let first = threads.iter().find(|thread| thread.id == 7).unwrap();
        let look_up = |_| (first.name.clone(), Some(first.standing.clone()));
        Account::new(
            &status,
            7,
            (&threads[0], &threads[1..]),
            Vec::new(),
            look_up,
        )
    }

    #[test]
    fn a_process_is_promoted_if_any_thread_is() {
        let account = account(&[thread(7, "encoder", BULK), thread(8, "preview", FRONT)]);
        let said = account.to_string();
        assert!(
            said.starts_with("encoder (7) is HUCOUT: in 0, out 40\n"),
            "{said}"
        );
        assert!(said.contains("watched, and it is busy") && !said.contains("not promoted"));
        let json = serde_json::to_value(account).unwrap();
        assert_eq!([&json["class"], &json["promoted"]], ["OTHER", "HUCOUT"]);
        assert_eq!(json["chain"][0]["reason"], "reported");
    }

    #[test]
    fn a_process_with_only_bulk_threads_is_not() {
        let account = account(&[thread(7, "encoder", BULK)]);
        assert!(account.chain.is_empty() && account.explanation[0].contains("it is busy"));
    }

    #[test]
    fn a_busy_window_that_nobody_attends_to_is_not() {
        let lines = "class: OTHER, out: 9, reason: unattended, attended: neither, work: busy";
        let json = serde_json::to_value(account(&[thread(7, "spinner", lines)])).unwrap();
        assert_eq!([&json["attended"], &json["work"]], ["neither", "busy"]);
        let said = json["explanation"].to_string();
        assert!(said.contains("neither played nor watched"), "{said}");
    }

    #[test]
    fn a_thread_is_explained_with_its_process() {
        let account = account(&[thread(8, "worker", BULK), thread(7, "encoder", FRONT)]);
        assert_eq!((account.pid, account.tid), (7, Some(8)));
        assert!(account.explanation[0].starts_with("Its thread worker (8) is ordinary. Busy"));
    }
}
