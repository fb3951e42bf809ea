// SPDX-License-Identifier: GPL-2.0

//! What the reporters, together, say of each process.

use super::reporters::{Client, Reporter, Reporters};
use crate::policy::{
    class::attention::{Attention, Focus},
    machine::Machine,
    report::Report,
    standing::loan::Account,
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

/// One claim for each process, in order of process.
pub(super) struct Claims<S: Store>(pub(super) S::Array<Claim>);

impl<S: Store> Claims<S> {
    /// Gathers the live reports, and tells each application what attention they give it. Gives
    /// `None` when there is no memory.
    pub(super) fn gather<M: Machine>(reporters: &Reporters<M>, machine: &M) -> Option<Self> {
        let mut all = S::Array::<Claim>::default();
        for reporter in reporters.iter() {
            let newest = reporter.newest_input(machine.now());
            let mut own = Claim::reporter(reporter.process.id, NodeId::NONE, Report::default());
            for (client, report) in reporter.live(machine.now()) {
                let claim = Claim::client(reporter, client, report, newest);
                S::push(&mut all, claim)?;
                own.merge(&Claim {
                    attention: claim.attention,
                    ..Claim::reporter(own.id, claim.id, report)
                });
            }
            own.attention = own.attention.of_server();
            S::push(&mut all, own)?;
        }
        let claims = Self::merged(&all)?;
        for reporter in reporters.iter() {
            claims.attend(reporter.process.id, reporter.accounts.own(), machine);
            for client in reporter.clients.iter() {
                claims.attend(client.process.id, client.account, machine);
            }
        }
        Some(claims)
    }

    /// Merges each process's claims, in the order in which `all` has them.
    fn merged(all: &[Claim]) -> Option<Self> {
        // Sorting the claims themselves would take kilobytes of the stack.
        let mut order = S::array::<(NodeId, usize)>(all.len())?;
        for (key, (index, claim)) in order.iter_mut().zip(all.iter().enumerate()) {
            *key = (claim.id, index);
        }
        order.sort_unstable();
        let mut merged = S::Array::<Claim>::default();
        for claim in order.iter().filter_map(|&(_, index)| all.get(index)) {
            match merged.last_mut().filter(|last| last.id == claim.id) {
                Some(last) => last.merge(claim),
                None => S::push(&mut merged, *claim)?,
            }
        }
        Some(Self(merged))
    }

    pub(super) fn of(&self, id: NodeId) -> Option<&Claim> {
        let found = self.0.binary_search_by_key(&id, |claim| claim.id);
        self.0.get(found.ok()?)
    }

    fn attend(&self, id: NodeId, account: Account, machine: &impl Machine) {
        let Some(application) = machine.application(account) else {
            return;
        };
        let attention = self.of(id).map(|it| it.attention).unwrap_or_default();
        let had = application.attention().focus;
        application.set_attention(attention);
        // One that loses the input is running, and so is soon looked at. This one may be waiting.
        if attention.focus == Focus::Here && had != Focus::Here {
            promotion::review_process(id, machine);
        }
    }
}
