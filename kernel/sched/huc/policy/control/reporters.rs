// SPDX-License-Identifier: GPL-2.0

//! The reporters, and their reports.

use super::{
    trust::{Opener, Trust},
    Refusal,
};
use crate::policy::{
    class::{attention, stretch::Work},
    event::Event,
    machine::Machine,
    report::{self, pad, role::Role, RateLimit, Report},
    standing::{
        loan::{Account, Loan},
        Reason,
    },
    state::{
        accounts::{Accounts, CLIENTS, REPORTERS},
        process::Process,
    },
    task::promotion,
    tuning::{REPORT_MEMORY, TIME_TO_DRAW},
    units::{Nanos, NodeId},
    Store, Word,
};

/// How many times one user may have `/dev/huc` open, so that no user can lock the others out.
const PER_USER: usize = 8;

/// Names an open file, for as long as it is open.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct FileId(pub usize);

/// A process that one reporter rates, or did until its ratings began to fade.
pub struct Client<M: Machine> {
    /// Which.
    pub process: M::ProcessRef,
    pub(super) account: Account,
    report: Report,
    expires: Nanos,
    /// When it last read a pad's input while the user could see it.
    read_pad: Option<Nanos>,
    /// [`REPORT_MEMORY`] after its last report that rated anything.
    forgotten: Nanos,
}

impl<M: Machine> Client<M> {
    /// The report, unless it has been withdrawn or has expired. A pad adds to its C_tin.
    fn report(&self, now: Nanos) -> Option<Report> {
        (now < self.expires && !self.report.is_empty()).then(|| Report {
            input: self.report.input.max(pad::input(self.read_pad, now)),
            ..self.report
        })
    }

    fn renew(&mut self, machine: &M) {
        self.expires = machine.now() + report::LIFETIME;
        if !self.report.is_empty() {
            self.forgotten = machine.now() + REPORT_MEMORY;
            machine.global().attended_until.set_time(self.forgotten);
        }
    }
}

/// Ends every loan on `account`, and forgets what was known of its application.
fn reset(account: Account, machine: &impl Machine) {
    if let Some(application) = machine.application(account) {
        application.meter.add(Loan::RECALL);
        application.forget();
    }
}

/// One open file on `/dev/huc`.
pub struct Reporter<M: Machine> {
    file: FileId,
    opener: Opener<M::User>,
    /// As of its last report.
    pub(super) trust: Trust,
    /// The process that opened the file or, since then, reported through it.
    pub process: M::ProcessRef,
    /// What it says of itself.
    pub role: Role,
    pub(super) accounts: Accounts,
    /// A client's place here is that of its account.
    pub(super) clients: <M::Store as Store>::Array<Client<M>>,
    rate: RateLimit,
    /// When it last reported anything.
    reported_at: Nanos,
}

impl<M: Machine> Reporter<M> {
    /// The reports that stand.
    pub fn live(&self, now: Nanos) -> impl Iterator<Item = (&Client<M>, Report)> {
        let clients = self.clients.iter();
        clients.filter_map(move |client| Some((client, client.report(now)?)))
    }

    /// The highest C_tin among them.
    pub(super) fn newest_input(&self, now: Nanos) -> u32 {
        let inputs = self.live(now).map(|(_, report)| report.input);
        inputs.max().unwrap_or(0)
    }

    /// Counts a call by `caller`, and refuses one too many.
    pub(super) fn admit(
        &mut self,
        (caller, trust): (&M::ProcessRef, Trust),
        machine: &M,
    ) -> Result<(), Refusal> {
        if !self.rate.admit(machine.now()) {
            return Err(Refusal::TooFast);
        }
        (self.trust, self.reported_at) = (trust, machine.now());
        if caller.id != self.process.id {
            self.set_reporting(false, machine);
            self.process = caller.clone();
            self.set_reporting(true, machine);
        }
        Ok(())
    }

    fn set_reporting(&self, open: bool, machine: &M) {
        self.process.with(machine, |standing| match open {
            true => standing.start_reporting(self.accounts.own()),
            false => standing.stop_reporting(),
        });
        promotion::review_process(self.process.id, machine);
    }

    /// Stores a report. Unless it is about nothing, gives the one that stood before it.
    pub(super) fn store(
        &mut self,
        process: &M::ProcessRef,
        report: Report,
        machine: &M,
    ) -> Result<Option<Report>, Refusal> {
        let now = machine.now();
        let known = (self.clients.iter()).position(|client| client.process.id == process.id);
        let place = match known {
            Some(place) => place,
            None if report.is_empty() => return Ok(None),
            None => self.make_room(process, machine)?,
        };
        let after_input = self.trust == Trust::Server && self.newest_input(now) > 0;
        let client = self.clients.get_mut(place).ok_or(Refusal::TooManyClients)?;
        let earlier = client.report(now).unwrap_or_default();
        client.report = report;
        client.renew(machine);
        if let Some(application) = machine.application(client.account) {
            let before = application.played_until.time();
            let until = attention::starting_until(known.map(|_| before), report, after_input, now);
            machine.count_if(until > before, Event::Launch);
            application.played_until.set_time(until);
        }
        Ok(Some(earlier))
    }

    /// Renews the reports of a server that is too busy to, as it is while it compiles a shader. The
    /// user is waiting for it, and it would lose its own rating with them.
    pub(super) fn stand_in(&mut self, machine: &M) {
        let silence = machine.now() - self.reported_at;
        let own = machine.application(self.accounts.own());
        let is_busy = self.trust == Trust::Server
            && (Nanos::SECOND..TIME_TO_DRAW).contains(&silence)
            && own.is_some_and(|it| it.work(false, || machine.clock()) != Work::Rests);
        if machine.count_if(is_busy, Event::ReportsKept) {
            let clients = self.clients.iter_mut();
            (clients.filter(|it| it.expires > self.reported_at)).for_each(|it| it.renew(machine));
        }
    }

    /// A client on the display to which a pad's input has been passed on. Each is given once.
    pub(super) fn told_of_pad(&self, now: Nanos) -> Option<M::ProcessRef> {
        let mut processes = self.clients.iter().map(|client| &client.process);
        let told = processes.find(|it| self.role.sees_display() && it.pad_news.take(now));
        told.cloned()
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
        client.process.played_pad_at.set_time(now);
        Some((earlier, client.report(now)?))
    }

    /// Takes a forgotten client's place, or a new one, or else that of the longest unrated client.
    fn make_room(&mut self, process: &M::ProcessRef, machine: &M) -> Result<usize, Refusal> {
        let (now, clients) = (machine.now(), self.clients.iter().enumerate());
        let reusable = clients
            .filter(|(_, client)| client.report(now).is_none())
            .min_by_key(|(_, client)| client.forgotten)
            .filter(|(_, client)| client.forgotten <= now || self.clients.len() >= CLIENTS);
        let place = reusable.map_or(self.clients.len(), |(place, _)| place);
        if place >= CLIENTS {
            return Err(Refusal::TooManyClients);
        }
        let client = Client {
            process: process.clone(),
            account: self.accounts.client(place),
            report: Report::default(),
            expires: now,
            read_pad: None,
            forgotten: now,
        };
        reset(client.account, machine);
        match self.clients.get_mut(place) {
            Some(old) => *old = client,
            None => M::Store::push(&mut self.clients, client).ok_or(Refusal::NoMemory)?,
        }
        Ok(place)
    }
}

/// All the reporters, each in the slot of its accounts.
pub struct Reporters<M: Machine>(<M::Store as Store>::Array<Option<Reporter<M>>>);

impl<M: Machine> Reporters<M> {
    pub(super) fn new() -> Option<Self> {
        M::Store::array(REPORTERS).map(Self)
    }

    /// Those that are open.
    pub fn iter(&self) -> impl Iterator<Item = &Reporter<M>> {
        self.0.iter().flatten()
    }

    pub(super) fn iter_mut(&mut self) -> impl Iterator<Item = &mut Reporter<M>> {
        self.0.iter_mut().flatten()
    }

    pub(super) fn get(&mut self, file: FileId) -> Result<&mut Reporter<M>, Refusal> {
        let found = self.iter_mut().find(|reporter| reporter.file == file);
        found.ok_or(Refusal::NotOpen)
    }

    fn of_user(&self, user: M::User) -> impl Iterator<Item = &Reporter<M>> {
        self.iter().filter(move |it| it.opener.user == user)
    }

    /// The file that has to make way for `opener`. A user's opens are shared out among programs: when
    /// none is left, the program with the most gives one up to any that would still have no more than it.
    pub(super) fn in_the_way_of(&self, opener: Opener<M::User>) -> Option<FileId> {
        let opens = |by| self.iter().filter(|it| it.opener == by).count();
        let outsiders = self
            .of_user(opener.user)
            .filter(|it| it.trust == Trust::Outsider);
        let greediest = outsiders.max_by_key(|it| opens(it.opener))?;
        let is_full = self.of_user(opener.user).count() >= PER_USER;
        (is_full && opens(greediest.opener) > opens(opener) + 1).then_some(greediest.file)
    }

    pub(super) fn open(
        &mut self,
        (file, opener): (FileId, Opener<M::User>),
        process: &M::ProcessRef,
        machine: &M,
    ) -> Result<(), Refusal> {
        let theirs = self.of_user(opener.user).count();
        let mut slots = self.0.iter_mut().enumerate();
        let vacant = slots.find(|(_, slot)| slot.is_none() && theirs < PER_USER);
        let (number, slot) = vacant.ok_or(Refusal::TooManyReporters)?;
        let accounts = Accounts(number);
        (machine.make_applications(accounts)).ok_or(Refusal::NoMemory)?;
        let reporter = slot.insert(Reporter {
            file,
            opener,
            trust: Trust::Outsider,
            process: process.clone(),
            role: Role::default(),
            accounts,
            clients: Default::default(),
            rate: RateLimit::default(),
            reported_at: machine.now(),
        });
        reporter.set_reporting(true, machine);
        Ok(())
    }

    /// Withdraws all that rests on the reports made through `file`. Says whether there were any,
    /// in which case other reporters' ratings of the same processes have to be restored.
    pub(super) fn close(&mut self, file: FileId, machine: &M) -> bool {
        let mut slots = self.0.iter_mut();
        let Some(reporter) = slots.find_map(|slot| slot.take_if(|open| open.file == file)) else {
            return false;
        };
        reporter.set_reporting(false, machine);
        reset(reporter.accounts.own(), machine);
        for client in reporter.clients.iter() {
            reset(client.account, machine);
            client.process.with(machine, |standing| {
                if standing.is_reported() {
                    standing.end(Reason::Unrated);
                }
            });
        }
        !reporter.clients.is_empty()
    }
}
