// SPDX-License-Identifier: GPL-2.0

//! The reporters, and their reports.

use crate::{
    policy::{
        class::attention,
        report::{self, pad, role::Role, RateLimit, Report},
        standing::{
            loan::{Account, Context},
            Reason,
        },
        units::{Nanos, NodeId},
        Word,
    },
    sched::{
        state::{
            applications::{self, Accounts, CLIENTS, REPORTERS},
            context::Now,
            process::Process,
            switch,
        },
        task::promotion,
    },
    sys::{caller::FileId, system::gfp},
};
use kernel::{prelude::*, sync::Arc, task::Kuid};

/// How many times one user may have `/dev/huc` open, so that no user can lock the others out.
const PER_USER: usize = 8;

/// A process that one reporter rates, or did until its ratings began to fade.
pub(crate) struct Client {
    pub(crate) process: Arc<Process>,
    pub(crate) account: Account,
    report: Report,
    expires: Nanos,
    /// When it last read a pad's input while the user could see it.
    read_pad: Option<Nanos>,
    /// When ratings that rest on this report, borrowed ones too, have surely faded.
    forgotten: Nanos,
}

impl Client {
    const MEMORY: Nanos = Nanos::from_millis(10_000);

    /// The report, unless it has been withdrawn or has expired. A pad adds to its C_tin.
    pub(crate) fn report(&self, now: Nanos) -> Option<Report> {
        (now < self.expires && !self.report.is_empty()).then(|| Report {
            input: self.report.input.max(pad::input(self.read_pad, now)),
            ..self.report
        })
    }
}

/// One open file on `/dev/huc`.
pub(crate) struct Reporter {
    file: FileId,
    owner: Kuid,
    /// The process that opened the file or, since then, reported through it.
    pub(crate) process: Arc<Process>,
    pub(crate) role: Role,
    pub(super) accounts: Accounts,
    pub(crate) clients: KVVec<Client>,
    rate: RateLimit,
}

impl Reporter {
    /// The reports that stand.
    pub(crate) fn live(&self, now: Nanos) -> impl Iterator<Item = (&Client, Report)> {
        let clients = self.clients.iter();
        clients.filter_map(move |client| Some((client, client.report(now)?)))
    }

    /// The highest C_tin among them.
    pub(super) fn newest_input(&self, now: Nanos) -> u32 {
        let inputs = self.live(now).map(|(_, report)| report.input);
        inputs.max().unwrap_or(0)
    }

    /// Counts a call by `caller`, and refuses one too many.
    pub(crate) fn admit(&mut self, caller: &Arc<Process>, now: &Now) -> Result {
        if !self.rate.admit(now.now()) {
            return Err(EAGAIN);
        }
        if caller.id != self.process.id {
            self.set_reporting(false, now);
            self.process = caller.clone();
            self.set_reporting(true, now);
        }
        Ok(())
    }

    fn set_reporting(&self, open: bool, now: &Now) {
        self.process.with(now, |standing| match open {
            true => standing.start_reporting(self.accounts.own()),
            false => standing.stop_reporting(),
        });
        promotion::review_process(self.process.id);
    }

    /// Stores a report. Unless it is about nothing, gives the one that stood before it.
    pub(crate) fn store(
        &mut self,
        process: &Arc<Process>,
        report: Report,
        now: Nanos,
    ) -> Result<Option<Report>> {
        let known = self
            .clients
            .iter()
            .position(|client| client.process.id == process.id);
        let position = match known {
            Some(position) => position,
            None if report.is_empty() => return Ok(None),
            None => self.make_room(process, now)?,
        };
        let after_input = known.is_none() && self.newest_input(now) > 0;
        let client = self.clients.get_mut(position).ok_or(ENOSPC)?;
        let earlier = client.report(now).unwrap_or_default();
        client.report = report;
        client.expires = now + report::LIFETIME;
        if !report.is_empty() {
            client.forgotten = now + Client::MEMORY;
            switch::set_attended_until(client.forgotten);
        }
        if let Some(until) = applications::get(client.account).map(|it| &it.starting_until) {
            let before = known.map(|_| until.time());
            until.set_time(attention::starting_until(before, report, after_input, now));
        }
        Ok(Some(earlier))
    }

    /// Counts a pad's input for `process`, if that draws where the user can see. Gives its report
    /// before and after.
    pub(super) fn pad_input(&mut self, process: NodeId, now: Nanos) -> Option<(Report, Report)> {
        let mut clients = self.clients.iter_mut();
        let client = clients.find(|client| client.process.id == process)?;
        // The least C_tout is for a client that has drawn nothing.
        let is_seen = |report: &Report| self.role.sees_display() && report.output > 1;
        let earlier = client.report(now).filter(is_seen)?;
        client.read_pad = Some(now);
        Some((earlier, client.report(now)?))
    }

    /// Takes a forgotten client's place, or a new one, or else that of the longest unrated client.
    fn make_room(&mut self, process: &Arc<Process>, now: Nanos) -> Result<usize> {
        let unrated = self
            .clients
            .iter()
            .enumerate()
            .filter(|(_, c)| c.report(now).is_none());
        let reusable = unrated
            .min_by_key(|(_, client)| client.forgotten)
            .filter(|(_, client)| client.forgotten <= now || self.clients.len() >= CLIENTS);
        let position = reusable.map_or(self.clients.len(), |(position, _)| position);
        if position >= CLIENTS {
            return Err(ENOSPC);
        }
        let client = Client {
            process: process.clone(),
            account: self.accounts.client(position),
            report: Report::default(),
            expires: now,
            read_pad: None,
            forgotten: now,
        };
        applications::reset(client.account);
        match self.clients.get_mut(position) {
            Some(old) => *old = client,
            None => self.clients.push(client, gfp())?,
        }
        Ok(position)
    }
}

pub(crate) struct Reporters([Option<KBox<Reporter>>; REPORTERS]);

impl Reporters {
    pub(crate) const fn new() -> Self {
        Self([const { None }; REPORTERS])
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Reporter> {
        self.0.iter().filter_map(Option::as_deref)
    }

    pub(super) fn iter_mut(&mut self) -> impl Iterator<Item = &mut Reporter> {
        self.0.iter_mut().filter_map(Option::as_deref_mut)
    }

    pub(crate) fn get(&mut self, file: FileId) -> Option<&mut Reporter> {
        self.iter_mut().find(|reporter| reporter.file == file)
    }

    pub(crate) fn open(&mut self, file: FileId, process: &Arc<Process>) -> Result {
        let owner = Kuid::current_euid();
        if self
            .iter()
            .filter(|reporter| reporter.owner == owner)
            .count()
            >= PER_USER
        {
            return Err(EUSERS);
        }
        let mut slots = self.0.iter_mut().enumerate();
        let (number, slot) = slots.find(|(_, slot)| slot.is_none()).ok_or(EUSERS)?;
        let reporter = Reporter {
            file,
            owner,
            process: process.clone(),
            role: Role::default(),
            accounts: Accounts::of(number)?,
            clients: KVVec::new(),
            rate: RateLimit::default(),
        };
        slot.insert(KBox::new(reporter, gfp())?)
            .set_reporting(true, &Now::get());
        Ok(())
    }

    /// Withdraws all that rests on the reports made through `file`. Says whether there were any,
    /// in which case other reporters' ratings of the same processes have to be restored.
    pub(crate) fn close(&mut self, file: FileId) -> bool {
        let mut slots = self.0.iter_mut();
        let Some(reporter) = slots.find_map(|slot| slot.take_if(|open| open.file == file)) else {
            return false;
        };
        let now = Now::get();
        reporter.set_reporting(false, &now);
        applications::reset(reporter.accounts.own());
        for client in &reporter.clients {
            applications::reset(client.account);
            client.process.with(&now, |standing| {
                if standing.is_reported() {
                    standing.end(Reason::Unrated);
                }
            });
        }
        !reporter.clients.is_empty()
    }
}
