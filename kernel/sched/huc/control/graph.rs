// SPDX-License-Identifier: GPL-2.0

//! The graph, while HuC is on, and the pass that turns reports into ratings over it.

use super::{
    claims::{Claim, Claims},
    reporters::Reporters,
};
use crate::{
    policy::{
        graph::{
            pdg::{Edge, Pdg},
            propagation::{Propagation, Reach, Source},
            wakeup::WakeLog,
        },
        rating::{Rating, Ratings},
        report::Report,
        standing::{
            lending::Grant,
            loan::{Context, Loan, Purpose},
            Reason, Standing,
        },
        units::{Nanos, NodeId},
    },
    sched::{
        state::{
            context::{self, Now},
            percpu::PerCpu,
            process::Process,
            stats, tunables,
        },
        task::promotion,
    },
    sys::{
        system::{gfp, Heap},
        trace,
    },
};
use kernel::{
    prelude::*,
    sync::rcu,
    time::{Instant, Monotonic},
};

const EDGES: usize = 65_536;
const NODES: usize = 16_384;
/// The pairs of processes that one CPU can count between two passes.
const PAIRS: usize = 2048;

pub(super) struct Graph {
    pdg: Pdg<Heap>,
    propagation: Propagation<Heap>,
    /// Goes to a CPU in exchange for its log.
    spare_log: Option<WakeLog<Heap>>,
    /// The barriers of the last pass, without their ratings.
    barriers: KVVec<Source>,
    /// When the graph last aged.
    aged: Nanos,
    /// The largest C_tout in the last pass.
    top_output: u32,
}

impl Graph {
    pub(super) fn new() -> Result<Self> {
        let graph = Self {
            pdg: Pdg::new(EDGES).ok_or(ENOMEM)?,
            propagation: Propagation::new(NODES, EDGES).ok_or(ENOMEM)?,
            spare_log: Some(WakeLog::new(PAIRS).ok_or(ENOMEM)?),
            barriers: KVVec::new(),
            aged: Now::get().now(),
            top_output: 0,
        };
        for local in PerCpu::all() {
            local.log.replace(Some(WakeLog::new(PAIRS).ok_or(ENOMEM)?));
        }
        Ok(graph)
    }

    pub(super) fn edges(&self) -> &[Edge] {
        self.pdg.edges()
    }

    /// The once-a-second pass.
    pub(super) fn pass(&mut self, reporters: &Reporters) {
        let start = Instant::<Monotonic>::now();
        let now = Now::get();
        self.update_edges(now.now());
        let sources = self.rate(reporters, Step::Smooth, &now);
        stats::PASSES.add(1);
        trace::pass(
            sources,
            self.edges().len(),
            Nanos(start.elapsed().as_nanos() as u64),
        );
    }

    /// Gives every live report its effect at once, without waiting for a pass.
    pub(super) fn restore(&mut self, reporters: &Reporters) {
        self.rate(reporters, Step::Raise, &Now::get());
    }

    /// Follows a report that may have moved the newest input. Without memory, the pass will.
    pub(super) fn refocus(&self, reporters: &Reporters, now: &Now) -> Option<Claims> {
        let claims = Claims::gather(reporters, now.now());
        claims
            .inspect_err(|_| stats::FAILED_ALLOCATIONS.add(1))
            .ok()
    }

    /// The immediate path (§4.3): rates one process, its reporter, and all that its input reaches.
    pub(super) fn first_report(
        &mut self,
        reporters: &Reporters,
        (by, about): (NodeId, NodeId),
        report: Report,
        now: &Now,
    ) {
        let Some(claim) = self
            .refocus(reporters, now)
            .and_then(|all| all.of(about).copied())
        else {
            return;
        };
        let claims = [claim, Claim::reporter(by, about, report)];
        let [client, reporter] = claims.map(|claim| self.source(&claim));
        let ratings = Ratings::new(client.ratings.input.0, 0);
        let known = self.barriers.len();
        let added = [Source { ratings, ..client }, reporter];
        match self.barriers.extend_from_slice(&added, gfp()) {
            Ok(()) => self.propagation.run(&self.barriers),
            Err(_) => self.propagation.run(&[]),
        }
        self.barriers.truncate(known);

        for claim in &claims {
            self.rate_claimant(claim, Step::Raise, now);
        }
        let Some(sponsor) = claim.by else {
            return;
        };
        let loan = Loan::new(sponsor.account, Purpose::Request, now);
        for (id, reach) in self.propagation.reached() {
            update(id, now, |standing| {
                let grant = grant(reach, loan, Reason::Propagated);
                standing.borrow(reach.through, grant, now);
                standing.raise(reach.ratings, now.now());
            });
        }
    }

    fn update_edges(&mut self, now: Nanos) {
        let seconds = (now - self.aged + Nanos::SECOND.scaled(1, 2))
            .seconds()
            .max(1);
        self.aged = now;
        let decay = tunables::decay();
        self.pdg.age(1, decay);
        for local in PerCpu::all() {
            self.spare_log = local.log.replace(self.spare_log.take());
            let dropped = self.spare_log.as_mut().map_or(0, |log| {
                log.drain(|wakeups| match self.pdg.add(wakeups, decay) {
                    true => stats::WAKEUPS.add(wakeups.count.into()),
                    false => stats::DROPPED_EDGES.add(1),
                })
            });
            stats::DROPPED_WAKEUPS.add(dropped);
        }
        // The machine was idle, so what the logs held is from before that.
        if seconds > 1 {
            self.pdg.age(seconds - 1, decay);
        }
        stats::DROPPED_EDGES.add(self.propagation.load(self.pdg.edges()) as u64);
    }

    /// Propagates from every live report, and returns the number of sources.
    fn rate(&mut self, reporters: &Reporters, step: Step, now: &Now) -> usize {
        // Without memory, ratings fade as they do when nothing is reported.
        let Ok((claims, mut sources)) = self.gather(reporters, now.now()) else {
            stats::FAILED_ALLOCATIONS.add(1);
            return 0;
        };
        self.propagation.run(&sources);

        let mut top = Ratings::ZERO;
        for claim in &claims.0 {
            top = top.best(self.rate_claimant(claim, step, now));
        }
        for (id, reach) in self.propagation.reached() {
            if claims.of(id).is_some() {
                continue;
            }
            let supplied = reach.supply.and_then(|supply| {
                let consumer = claims.0.get(supply.source as usize)?;
                let sponsor = consumer.by.filter(|_| have_one_user(id, consumer.id))?;
                let purpose = Purpose::Supply(supply.deliveries);
                Some(Loan::new(sponsor.account, purpose, now))
            });
            top = top.best(update(id, now, |standing| {
                // Ratings that no report supports any more must not be renewed without a limit.
                if standing.is_outright() && supplied.is_none() {
                    return;
                }
                step.apply(standing, reach.ratings, now);
                if let Some(loan) = supplied {
                    standing.supply(reach.through, grant(reach, loan, Reason::Supplier), now);
                }
            }));
        }
        context::set_top(top);
        sources.retain(|source| {
            source.ratings = Ratings::ZERO;
            source.barrier
        });
        self.barriers = sources;
        claims.0.len()
    }

    /// The claims, and the source that each makes.
    fn gather(&mut self, reporters: &Reporters, now: Nanos) -> Result<(Claims, KVVec<Source>)> {
        let claims = Claims::gather(reporters, now)?;
        let outputs = claims.0.iter().map(|claim| claim.report.output);
        self.top_output = outputs.max().unwrap_or(0);

        let mut sources = KVVec::with_capacity(claims.0.len(), gfp())?;
        for claim in &claims.0 {
            sources.push_within_capacity(self.source(claim))?;
        }
        Ok((claims, sources))
    }

    fn temporal(&self, report: Report) -> Ratings {
        Ratings {
            input: Rating::of_input(report.input),
            output: Rating::of_output(report.output, self.top_output),
        }
    }

    fn source(&self, claim: &Claim) -> Source {
        Source {
            id: claim.id,
            ratings: self.temporal(claim.report),
            barrier: claim.report.server || claim.clients.is_some(),
        }
    }

    /// Returns the ratings that count towards the top.
    fn rate_claimant(&self, claim: &Claim, step: Step, now: &Now) -> Ratings {
        let reach = self.propagation.reach(claim.id).ratings;
        let own = self.temporal(claim.report).zip(reach, Rating::plus);
        let (client, served) = claim.clients.unwrap_or_default();
        let temporal = own.best(self.temporal(served));
        update(claim.id, now, |standing| {
            match claim.by {
                Some(by) => standing.reported(by.id, by.account, claim.report.server),
                None if served.is_empty() => return,
                None if !standing.serves(client) => return,
                None => {}
            }
            step.apply(standing, temporal, now);
        })
    }
}

impl Drop for Graph {
    fn drop(&mut self) {
        for local in PerCpu::all() {
            local.log.replace(None);
        }
    }
}

/// How temporal ratings become actual ones.
#[derive(Clone, Copy)]
enum Step {
    Smooth,
    Raise,
}

impl Step {
    fn apply(self, standing: &mut Standing, temporal: Ratings, now: &Now) {
        match self {
            Self::Smooth => standing.smooth(temporal, now.now()),
            Self::Raise => standing.raise(temporal, now.now()),
        }
    }
}

/// A supplier needs nobody's consent, so across users it would be a way out of a `cpu.weight`.
fn have_one_user(a: NodeId, b: NodeId) -> bool {
    let rcu = rcu::read_lock();
    let user = |id| Process::find(id, &rcu).map(|(_, leader)| leader.uid());
    user(a).is_some_and(|ours| Some(ours) == user(b))
}

fn grant(reach: Reach, loan: Loan, reason: Reason) -> Grant {
    Grant {
        ratings: reach.ratings,
        loan,
        reason,
    }
}

/// Changes one process's standing, and moves its threads to match. Returns its ratings, unless it is
/// a barrier, whose sum over all its clients would dwarf the others'.
fn update(id: NodeId, now: &Now, change: impl FnOnce(&mut Standing)) -> Ratings {
    let rcu = rcu::read_lock();
    let Some((process, _)) = Process::find(id, &rcu) else {
        return Ratings::ZERO;
    };
    let (was_rated, standing) = process.with(now, |standing| {
        let was_rated = standing.is_rated();
        change(standing);
        (was_rated, *standing)
    });
    if was_rated || standing.is_rated() {
        trace::rating(id, &standing);
        promotion::review_process(id);
    }
    match standing.is_barrier() {
        true => Ratings::ZERO,
        false => standing.ratings(),
    }
}
