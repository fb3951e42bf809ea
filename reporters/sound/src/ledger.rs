// SPDX-License-Identifier: MIT

//! Turns the flows that are heard into reports.

use std::collections::BTreeMap;
use std::rc::Rc;

use huc_report::{Report, Reporter, OUTPUT_SCREEN};
use rustix::io::Errno;

use crate::graph::{Flow, Graph, Kind};
use crate::identity::{Client, Process};

/// Every stream earns what a small film does.
const OUTPUT: u32 = OUTPUT_SCREEN;

/// The processes that are rated now. Dropping it withdraws their reports.
pub struct Ledger<'a> {
    reporter: &'a Reporter,
    /// What each client that has a part was found to be: nothing, if its claim did not hold.
    found: BTreeMap<Client, Vec<Rc<Process>>>,
    /// The last that the kernel was told of each process, by its ID.
    told: BTreeMap<u64, (Rc<Process>, Part)>,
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
    let mut all = Parts::new();
    for flow in flows {
        let Some(player) = graph.clients.get(&flow.client) else {
            continue;
        };
        let part = match flow.kind {
            Kind::VideoCapture => Part::Video,
            _ => Part::Sound,
        };
        let known = all.entry(player.clone()).or_insert(part);
        *known = part.max(*known);
        let carriers = flow.carriers.iter().filter_map(|id| graph.clients.get(id));
        let bridge = matches!(player, Client::Claimed(_)).then_some(player);
        let servers = (carriers.chain(bridge).map(Client::carrier)).chain(graph.server);
        all.extend(servers.map(|pid| (Client::Known(pid), Part::Server)));
    }
    all
}

fn find(client: &Client) -> Vec<Rc<Process>> {
    let processes = client.processes();
    if let (Client::Claimed(claim), true) = (client, processes.is_empty()) {
        let pid = claim.pid;
        eprintln!("huc-sound: not rating PID {pid}: it is no client of the sound server");
    }
    processes.into_iter().map(Rc::new).collect()
}

impl<'a> Ledger<'a> {
    pub fn new(reporter: &'a Reporter) -> Self {
        Self {
            reporter,
            found: BTreeMap::new(),
            told: BTreeMap::new(),
            has_warned: false,
        }
    }

    /// Reports the changes at once, and at a tick all the rest.
    pub fn update(&mut self, parts: &Parts, is_tick: bool) {
        let rated = self.by_process(parts);
        for (id, (process, _)) in &self.told {
            if !rated.contains_key(id) {
                // A report that cannot be withdrawn lapses.
                let _ = self.reporter.report(process.pidfd(), Report::default());
            }
        }
        // Servers before their clients, so that they never hold a rating that they would pass on.
        let (servers, players): (Vec<_>, Vec<_>) =
            rated.values().partition(|(_, part)| *part == Part::Server);
        for (process, part) in servers.into_iter().chain(players) {
            if is_tick || (self.told.get(&process.id)).is_none_or(|(_, told)| told != part) {
                self.report(process, *part);
            }
        }
        self.told = rated;
    }

    /// One process may be several clients, and one client may be any of several processes.
    fn by_process(&mut self, parts: &Parts) -> BTreeMap<u64, (Rc<Process>, Part)> {
        self.found.retain(|client, _| parts.contains_key(client));
        let mut rated = BTreeMap::new();
        for (client, &part) in parts {
            let found = self.found.entry(client.clone());
            for process in found.or_insert_with_key(find) {
                let (_, known) = rated.entry(process.id).or_insert((process.clone(), part));
                *known = part.max(*known);
            }
        }
        rated
    }

    fn report(&mut self, process: &Process, part: Part) {
        let report = Report {
            input: 0,
            output: OUTPUT,
            server: part == Part::Server,
            captures: part == Part::Video,
            watched: false,
        };
        if let Err(error) = self.reporter.report(process.pidfd(), report) {
            let is_gone = Errno::from_io_error(&error) == Some(Errno::SRCH);
            if !is_gone && !std::mem::replace(&mut self.has_warned, true) {
                eprintln!("huc-sound: the kernel refused a report: {error}");
            }
        }
    }
}

impl Drop for Ledger<'_> {
    fn drop(&mut self) {
        self.update(&Parts::new(), false);
    }
}
