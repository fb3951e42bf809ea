// SPDX-License-Identifier: MIT

//! Turns the flows that are heard into reports.

use std::collections::BTreeMap;
use std::os::fd::{AsFd, OwnedFd};

use huc_report::{Report, Reporter, OUTPUT_SCREEN};
use rustix::io::Errno;

use crate::graph::{Client, Flow, Graph, Kind};
use crate::identity;

/// Every stream earns what a small film does.
const OUTPUT: u32 = OUTPUT_SCREEN;

struct Entry {
    pidfd: OwnedFd,
    /// The last that the kernel was told.
    report: Report,
}

/// The processes that are rated now. Dropping it withdraws their reports.
pub struct Ledger<'a> {
    reporter: &'a Reporter,
    /// `None` for a client whose claim did not hold.
    entries: BTreeMap<Client, Option<Entry>>,
    has_warned: bool,
}

/// What a process is rated for. Of two parts, the later counts.
#[derive(Clone, Copy, Eq, Ord, PartialEq, PartialOrd)]
pub enum Part {
    Sound,
    Video,
    Server,
}

pub type Parts = BTreeMap<Client, Part>;

/// Who is to be rated for `flows`.
pub fn parts_in<'a>(graph: &Graph, flows: impl Iterator<Item = &'a Flow>) -> Parts {
    let itself = |pid| Client { pid, bridged: None };
    let mut all = BTreeMap::new();
    for flow in flows {
        let Some(&player) = graph.clients.get(&flow.client) else {
            continue;
        };
        let part = match flow.kind {
            Kind::VideoCapture => Part::Video,
            _ => Part::Sound,
        };
        let known = all.entry(player).or_insert(part);
        *known = part.max(*known);
        let carriers = flow.carriers.iter().filter_map(|id| graph.clients.get(id));
        let bridge = player.bridged.map(|_| player.pid);
        let servers = carriers
            .map(|client| client.pid)
            .chain(bridge)
            .chain([graph.server]);
        all.extend(servers.map(|pid| (itself(pid), Part::Server)));
    }
    all
}

fn enter(client: Client) -> Option<Entry> {
    let pidfd = match client.bridged {
        None => identity::open(client.pid?),
        Some(claimed) => identity::behind_bridge(client.pid?, claimed).or_else(|| {
            eprintln!(
                "huc-sound: not rating PID {claimed}: it is no client of the PulseAudio server"
            );
            None
        }),
    }?;
    Some(Entry {
        pidfd,
        report: Report::default(),
    })
}

impl<'a> Ledger<'a> {
    pub fn new(reporter: &'a Reporter) -> Self {
        Self {
            reporter,
            entries: BTreeMap::new(),
            has_warned: false,
        }
    }

    /// Reports the changes at once, and at a tick all the rest.
    pub fn update(&mut self, parts: &Parts, is_tick: bool) {
        // First, since one process may be two clients.
        self.withdraw_unless(|client| parts.contains_key(client));
        // Servers before their clients, so that they never hold a rating that they would pass on.
        let (servers, players): (Vec<_>, Vec<_>) =
            parts.iter().partition(|(_, &part)| part == Part::Server);
        for (&client, &part) in servers.into_iter().chain(players) {
            let Some(entry) = self.entries.entry(client).or_insert_with(|| enter(client)) else {
                continue;
            };
            let report = Report {
                input: 0,
                output: OUTPUT,
                server: part == Part::Server,
                captures: part == Part::Video,
            };
            if std::mem::replace(&mut entry.report, report) == report && !is_tick {
                continue;
            }
            if let Err(error) = self.reporter.report(entry.pidfd.as_fd(), report) {
                let is_gone = Errno::from_io_error(&error) == Some(Errno::SRCH);
                if !is_gone && !std::mem::replace(&mut self.has_warned, true) {
                    eprintln!("huc-sound: the kernel refused a report: {error}");
                }
            }
        }
    }

    fn withdraw_unless(&mut self, stays: impl Fn(&Client) -> bool) {
        self.entries.retain(|client, entry| {
            if let Some(entry) = entry.as_ref().filter(|_| !stays(client)) {
                // A report that cannot be withdrawn lapses.
                let _ = self.reporter.report(entry.pidfd.as_fd(), Report::default());
            }
            stays(client)
        });
    }
}

impl Drop for Ledger<'_> {
    fn drop(&mut self) {
        self.withdraw_unless(|_| false);
    }
}
