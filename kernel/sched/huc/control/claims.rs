// SPDX-License-Identifier: GPL-2.0

//! What the reporters, together, say of each process.

use super::reporters::{Client, Reporter, Reporters};
use crate::{
    policy::{
        class::attention::{Attention, Focus},
        report::Report,
        standing::loan::Account,
        units::{Nanos, NodeId},
    },
    sched::{state::applications, task::promotion},
    sys::system::gfp,
};
use kernel::{prelude::*, rbtree::RBTree};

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
    fn client(reporter: &Reporter, client: &Client, report: Report, newest: u32) -> Self {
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

/// The claims, in order of process.
pub(super) struct Claims(pub(super) KVVec<Claim>);

impl Claims {
    /// Gathers the live reports, and tells each application what attention they give it.
    pub(super) fn gather(reporters: &Reporters, now: Nanos) -> Result<Self> {
        let mut merged = RBTree::<NodeId, Claim>::new();
        let mut add = |claim: Claim| -> Result {
            match merged.get_mut(&claim.id) {
                Some(known) => known.merge(&claim),
                None => drop(merged.try_create_and_insert(claim.id, claim, gfp())?),
            }
            Ok(())
        };
        for reporter in reporters.iter() {
            let newest = reporter.newest_input(now);
            let mut own = Claim::reporter(reporter.process.id, NodeId::NONE, Report::default());
            for (client, report) in reporter.live(now) {
                let claim = Claim::client(reporter, client, report, newest);
                add(claim)?;
                own.merge(&Claim {
                    attention: claim.attention,
                    ..Claim::reporter(own.id, claim.id, report)
                });
            }
            own.attention = own.attention.of_server();
            add(own)?;
        }
        let mut claims = Self(KVVec::new());
        for claim in merged.values() {
            claims.0.push(*claim, gfp())?;
        }
        for reporter in reporters.iter() {
            claims.attend(reporter.process.id, reporter.accounts.own());
            for client in &reporter.clients {
                claims.attend(client.process.id, client.account);
            }
        }
        Ok(claims)
    }

    pub(super) fn of(&self, id: NodeId) -> Option<&Claim> {
        let found = self.0.binary_search_by_key(&id, |claim| claim.id);
        self.0.get(found.ok()?)
    }

    fn attend(&self, id: NodeId, account: Account) {
        let Some(application) = applications::get(account) else {
            return;
        };
        let attention = self.of(id).map(|it| it.attention).unwrap_or_default();
        let had = application.attention().focus;
        application.set_attention(attention);
        // One that loses the input is running, and so is soon looked at. This one may be waiting.
        if attention.focus == Focus::Here && had != Focus::Here {
            promotion::review_process(id);
        }
    }
}
