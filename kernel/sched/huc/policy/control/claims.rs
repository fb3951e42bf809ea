// SPDX-License-Identifier: GPL-2.0

//! What the reporters, together, say of each process.

use super::{
    reporters::{Client, Reporter, Reporters},
    trust::Trust,
};
use crate::policy::{
    class::attention::{Attended, Attention},
    graph::index::{hash, Index, Vacancy},
    machine::{task::PiLocked, Machine},
    report::Report,
    standing::loan::Account,
    state::accounts,
    task::promotion,
    units::NodeId,
    Store,
};

/// A reporter that rates a process.
#[derive(Clone, Copy)]
pub(super) struct Sponsor {
    pub(super) id: NodeId,
    /// That of its report.
    pub(super) account: Account,
    sees_display: bool,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Claim {
    pub(super) id: NodeId,
    pub(super) report: Report,
    attention: Attention,
    /// `None` for a process that only reports.
    pub(super) by: Option<Sponsor>,
    /// For a reporter: the most that it says of any client, and the client with the most input.
    pub(super) clients: Option<(NodeId, Report)>,
}

impl Claim {
    /// What `reporter`, whose highest C_tin is `newest`, says of `client` in `report`.
    fn client<M: Machine>(
        reporter: &Reporter<M>,
        client: &Client<M>,
        report: Report,
        newest: u32,
    ) -> Self {
        let sees_display = reporter.role.sees_display();
        Self {
            id: client.process.id,
            report,
            attention: Attention::of(report, newest, sees_display),
            by: Some(Sponsor {
                id: reporter.process.id,
                account: client.account,
                sees_display,
            }),
            clients: None,
        }
    }

    /// That of the reporter `id`, which says `report` of `client`.
    pub(super) fn reporter(id: NodeId, client: NodeId, report: Report) -> Self {
        Self {
            id,
            clients: Some((client, report)),
            ..Self::default()
        }
    }

    fn merge(&mut self, other: &Self) {
        self.report = self.report.combined(other.report);
        self.attention = self.attention.combined(other.attention);
        // A window outlasts a sound, so its account changes less often.
        self.by = match (self.by, other.by) {
            (Some(ours), Some(theirs)) if theirs.sees_display && !ours.sees_display => Some(theirs),
            (ours, theirs) => ours.or(theirs),
        };
        self.clients = match (self.clients, other.clients) {
            (Some((ours, a)), Some((theirs, b))) => {
                let most = Report {
                    input: a.input.max(b.input),
                    output: a.output.max(b.output),
                    ..Report::default()
                };
                let ahead = (a.input, a.output) >= (b.input, b.output);
                Some((if ahead { ours } else { theirs }, most))
            }
            (ours, theirs) => ours.or(theirs),
        };
    }
}

/// One claim for each process.
pub(super) struct Claims<S: Store> {
    pub(super) all: S::Array<Claim>,
    index: Index<S>,
}

impl<S: Store> Claims<S> {
    /// Gathers the live reports, and tells each application what attention they give it. Gives
    /// `None` when there is no memory.
    pub(super) fn gather<M: Machine>(reporters: &Reporters<M>, machine: &M) -> Option<Self> {
        let most = reporters.iter().map(|it| it.clients.len() + 1).sum();
        let mut claims = Self {
            all: Default::default(),
            index: Index::new(most)?,
        };
        claims.index.reset(most);
        let outsiders = reporters.iter().filter(|it| it.trust == Trust::Outsider);
        let hearsay = outsiders.flat_map(|it| it.live(machine.now()));
        let first = hearsay.max_by_key(|(_, report)| report.input);
        let first = first.map(|(client, _)| client.process.id);
        for reporter in reporters.iter() {
            let newest = reporter.newest_input(machine.now());
            let mut own = Claim::reporter(reporter.process.id, NodeId::NONE, Report::default());
            for (client, report) in reporter.live(machine.now()) {
                let mut claim = Claim::client(reporter, client, report, newest);
                claim.attention =
                    (reporter.trust).believe(claim.attention, first == Some(claim.id));
                claims.add(claim)?;
                own.merge(&Claim::reporter(own.id, claim.id, report));
            }
            claims.add(own)?;
        }
        // A server is in the row of its best client, which several reporters may have given it.
        for reporter in reporters.iter() {
            let clients = reporter.live(machine.now());
            let rows = clients.map(|(client, _)| claims.attention(client.process.id).attended());
            let best = rows.max().unwrap_or_default().min(match reporter.trust {
                Trust::Server => Attended::Played,
                Trust::Outsider => Attended::Watched,
            });
            let own = claims.find(reporter.process.id).ok();
            if let Some(own) = own.and_then(|at| claims.all.get_mut(at)) {
                own.attention.serves = own.attention.serves.max(best);
            }
        }
        for reporter in reporters.iter() {
            claims.attend(reporter.process.id, reporter.accounts.own(), machine);
            for client in reporter.clients.iter() {
                claims.attend(client.process.id, client.account, machine);
            }
        }
        Some(claims)
    }

    fn find(&self, id: NodeId) -> Result<usize, Option<Vacancy>> {
        let is_it = |at| self.all.get(at).is_some_and(|it: &Claim| it.id == id);
        self.index.find(hash(id, NodeId::NONE), is_it)
    }

    fn add(&mut self, claim: Claim) -> Option<()> {
        match self.find(claim.id) {
            Ok(known) => self.all.get_mut(known)?.merge(&claim),
            Err(Some(vacancy)) => {
                self.index.fill(vacancy, self.all.len());
                S::push(&mut self.all, claim)?;
            }
            // Over a hundred names collide, which none do by chance.
            Err(None) => {}
        }
        Some(())
    }

    pub(super) fn of(&self, id: NodeId) -> Option<&Claim> {
        self.all.get(self.find(id).ok()?)
    }

    fn attention(&self, id: NodeId) -> Attention {
        self.of(id).map(|it| it.attention).unwrap_or_default()
    }

    fn attend(&self, id: NodeId, account: Account, machine: &impl Machine) {
        let Some(application) = machine.application(account) else {
            return;
        };
        let (had, has) = (application.attention(), self.attention(id));
        let is_shown = (had.attended(), has.attended()) == (Attended::Neither, Attended::Watched);
        if is_shown && has.seen {
            let group = machine.with_process(id, |_, leader| {
                machine.with_pi_lock(leader, |task| accounts::of_group(task.stock().0))
            });
            if let Some(group) = group.and_then(|it| machine.application(it)) {
                application.show(group, machine.clock());
            }
        }
        application.set_attention(has);
        // One that loses attention is running, and so is soon looked at. This one may be waiting.
        if has.attended() > had.attended() {
            promotion::review_process(id, machine);
        }
    }
}
