// SPDX-License-Identifier: GPL-2.0

//! The graph, while HuC is on, and the pass that turns reports into ratings over it.

use super::{
    claims::{Claim, Claims},
    reporters::Reporters,
};
use crate::policy::{
    event::Event,
    graph::{
        pdg::{Edge, Pdg},
        propagation::{Propagation, Reach, Source},
        wakeup::WakeLog,
    },
    machine::{rq::Queues, Machine, Trace},
    rating::{Rating, Ratings},
    report::Report,
    standing::{
        lending::Grant,
        loan::{Loan, Purpose},
        Reason, Standing,
    },
    state::process::Process,
    task::promotion,
    units::{Nanos, NodeId},
    Store,
};

/// The sizes of the graph's tables.
#[derive(Clone, Copy)]
pub struct Capacity {
    /// The processes that ratings can spread among.
    pub nodes: usize,
    /// The edges between them.
    pub edges: usize,
    /// The pairs of processes that one CPU can count between two passes.
    pub pairs: usize,
}

/// What has been done and lost since the kernel last asked.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Tally {
    /// The wake-ups that were added to the graph.
    pub wakeups: u64,
    /// Those that a CPU's log had no room for.
    pub dropped_wakeups: u64,
    /// The edges that the graph had no room for.
    pub dropped_edges: u64,
    /// The steps that were left out for want of memory.
    pub failed_allocations: u64,
}

type Sources<M> = <<M as Queues>::Store as Store>::Array<Source>;

pub(super) struct Graph<M: Machine> {
    pdg: Pdg<M::Store>,
    propagation: Propagation<M::Store>,
    /// Goes to a CPU in exchange for its log.
    spare_log: Option<WakeLog<M::Store>>,
    /// The barriers of the last pass, without their ratings.
    barriers: Sources<M>,
    /// When the graph last aged.
    aged: Nanos,
    /// The largest C_tout in the last pass.
    top_output: u32,
    pub(super) tally: Tally,
}

impl<M: Machine> Graph<M> {
    /// Makes an empty graph, and gives each CPU a log.
    pub(super) fn new(capacity: Capacity, machine: &M) -> Option<Self> {
        let graph = Self {
            pdg: Pdg::new(capacity.edges)?,
            propagation: Propagation::new(capacity.nodes, capacity.edges)?,
            spare_log: Some(WakeLog::new(capacity.pairs)?),
            barriers: Default::default(),
            aged: machine.now(),
            top_output: 0,
            tally: Tally::default(),
        };
        for cpu in machine.cpus() {
            machine.swap_log(cpu, Some(WakeLog::new(capacity.pairs)?));
        }
        Some(graph)
    }

    pub(super) fn edges(&self) -> &[Edge] {
        self.pdg.edges()
    }

    /// The processes that the last ratings reached.
    pub(super) fn reached(&self) -> impl Iterator<Item = NodeId> + '_ {
        self.propagation.reached().map(|(id, _)| id)
    }

    /// The once-a-second pass. Returns the number of sources.
    pub(super) fn pass(&mut self, reporters: &Reporters<M>, machine: &M) -> usize {
        self.update_edges(machine);
        self.rate(reporters, Step::Smooth, machine)
    }

    /// Gives every live report its effect at once, without waiting for a pass.
    pub(super) fn restore(&mut self, reporters: &Reporters<M>, machine: &M) {
        self.rate(reporters, Step::Raise, machine);
    }

    /// Follows a report that may have moved the newest input. Without memory, the pass will.
    pub(super) fn refocus(
        &mut self,
        reporters: &Reporters<M>,
        machine: &M,
    ) -> Option<Claims<M::Store>> {
        self.noting_failure(Claims::gather(reporters, machine))
    }

    fn noting_failure<T>(&mut self, allocated: Option<T>) -> Option<T> {
        self.tally.failed_allocations += u64::from(allocated.is_none());
        allocated
    }

    /// The immediate path (§4.3): rates one process, its reporter, and all that its input reaches.
    pub(super) fn first_report(
        &mut self,
        reporters: &Reporters<M>,
        (by, about): (NodeId, NodeId),
        report: Report,
        machine: &M,
    ) {
        let all = self.refocus(reporters, machine);
        let Some(claim) = all.and_then(|all| all.of(about).copied()) else {
            return;
        };
        let claims = [claim, Claim::reporter(by, about, report)];
        let [client, reporter] = claims.map(|claim| self.source(&claim));
        let ratings = Ratings::new(client.ratings.input.0, 0);
        let known = self.barriers.len();
        let mut added = [Source { ratings, ..client }, reporter].into_iter();
        match added.try_for_each(|source| M::Store::push(&mut self.barriers, source)) {
            Some(()) => self.propagation.run(&self.barriers),
            None => self.propagation.run(&[]),
        }
        M::Store::truncate(&mut self.barriers, known);

        for claim in &claims {
            self.rate_claimant(claim, Step::Raise, machine);
        }
        let Some(sponsor) = claim.by else {
            return;
        };
        let loan = Loan::new(sponsor.account, Purpose::Request, machine);
        for (id, reach) in self.propagation.reached() {
            update(id, machine, |standing| {
                machine.count_if(!standing.is_outright(), Event::GraphLoan);
                let grant = grant(reach, loan, Reason::Propagated);
                standing.borrow(reach.through, grant, machine);
                standing.raise(reach.ratings, machine.now());
            });
        }
    }

    fn update_edges(&mut self, machine: &M) {
        let since = machine.now() - core::mem::replace(&mut self.aged, machine.now());
        let seconds = (since + Nanos::SECOND.scaled(1, 2)).seconds();
        let (decay, tally) = (machine.decay(), &mut self.tally);
        self.pdg.age(1, decay);
        for cpu in machine.cpus() {
            self.spare_log = machine.swap_log(cpu, self.spare_log.take());
            let dropped = self.spare_log.as_mut().map_or(0, |log| {
                log.drain(|wakeups| match self.pdg.add(wakeups, decay) {
                    true => tally.wakeups += u64::from(wakeups.count),
                    false => tally.dropped_edges += 1,
                })
            });
            tally.dropped_wakeups += dropped;
        }
        // The machine was idle, so what the logs held is from before that.
        if seconds > 1 {
            self.pdg.age(seconds - 1, decay);
        }
        tally.dropped_edges += self.propagation.load(self.pdg.edges()) as u64;
    }

    /// Propagates from every live report, and returns the number of sources.
    fn rate(&mut self, reporters: &Reporters<M>, step: Step, machine: &M) -> usize {
        // Without memory, ratings fade as they do when nothing is reported.
        let gathered = self.gather(reporters, machine);
        let Some((claims, sources)) = self.noting_failure(gathered) else {
            return 0;
        };
        self.propagation.run(&sources);

        let mut top = Ratings::ZERO;
        for claim in claims.all.iter() {
            top = top.best(self.rate_claimant(claim, step, machine));
        }
        for (id, reach) in self.propagation.reached() {
            if claims.of(id).is_none() {
                top = top.best(rate_reached((id, reach), &claims.all, step, machine));
            }
        }
        machine.global().set_top(top);
        self.keep_barriers(sources);
        claims.all.len()
    }

    fn keep_barriers(&mut self, mut sources: Sources<M>) {
        let mut kept = 0;
        for index in 0..sources.len() {
            if let Some(source) = sources.get_mut(index).filter(|source| source.barrier) {
                source.ratings = Ratings::ZERO;
                sources.swap(kept, index);
                kept += 1;
            }
        }
        M::Store::truncate(&mut sources, kept);
        self.barriers = sources;
    }

    /// The claims, and the source that each makes.
    fn gather(
        &mut self,
        reporters: &Reporters<M>,
        machine: &M,
    ) -> Option<(Claims<M::Store>, Sources<M>)> {
        let claims = Claims::<M::Store>::gather(reporters, machine)?;
        let outputs = claims.all.iter().map(|claim| claim.report.output);
        self.top_output = outputs.max().unwrap_or(0);

        let mut sources = M::Store::array(claims.all.len())?;
        for (source, claim) in sources.iter_mut().zip(claims.all.iter()) {
            *source = self.source(claim);
        }
        Some((claims, sources))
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
    fn rate_claimant(&self, claim: &Claim, step: Step, machine: &M) -> Ratings {
        let reach = self.propagation.reach(claim.id).ratings;
        let own = self.temporal(claim.report).zip(reach, Rating::plus);
        let (client, served) = claim.clients.unwrap_or_default();
        let temporal = own.best(self.temporal(served));
        update(claim.id, machine, |standing| {
            match claim.by {
                Some(by) => standing.reported(by.id, by.account, claim.report.server),
                None if served.is_empty() => return,
                None if !standing.serves(client) => return,
                None => {}
            }
            step.apply(standing, temporal, machine.now());
        })
    }
}

/// How temporal ratings become actual ones.
#[derive(Clone, Copy)]
enum Step {
    Smooth,
    Raise,
}

impl Step {
    fn apply(self, standing: &mut Standing, temporal: Ratings, now: Nanos) {
        match self {
            Self::Smooth => standing.smooth(temporal, now),
            Self::Raise => standing.raise(temporal, now),
        }
    }
}

/// Rates a process that no report names. Returns the ratings that count towards the top.
fn rate_reached<M: Machine>(
    (id, reach): (NodeId, Reach),
    claims: &[Claim],
    step: Step,
    machine: &M,
) -> Ratings {
    let supplied = reach.supply.and_then(|supply| {
        let consumer = claims.get(supply.source as usize)?;
        let (sponsor, purpose) = (consumer.by?, Purpose::Supply(supply.deliveries));
        // A supplier needs nobody's consent, so across users it would be a way out of a `cpu.weight`.
        let user = |id| machine.with_process(id, |_, leader| M::user(leader));
        let refused = machine.count_if(user(id)? != user(consumer.id)?, Event::SupplierRefused);
        (!refused).then(|| Loan::new(sponsor.account, purpose, machine))
    });
    update(id, machine, |standing| {
        // Ratings that no report supports any more must not be renewed without a limit.
        if standing.is_outright() && supplied.is_none() {
            return;
        }
        step.apply(standing, reach.ratings, machine.now());
        if let Some(loan) = supplied {
            machine.count(Event::SupplierLoan);
            standing.supply(reach.through, grant(reach, loan, Reason::Supplier), machine);
        }
    })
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
fn update(id: NodeId, machine: &impl Machine, change: impl FnOnce(&mut Standing)) -> Ratings {
    let changed = machine.with_process(id, |process, _| {
        process.with(machine, |standing| {
            let was_rated = standing.is_rated();
            change(standing);
            (was_rated, *standing)
        })
    });
    let (was_rated, standing) = changed.unwrap_or_default();
    if was_rated || standing.is_rated() {
        machine.trace(Trace::Rating {
            of: id,
            standing: &standing,
        });
        promotion::review_process(id, machine);
    }
    match standing.is_barrier() {
        true => Ratings::ZERO,
        false => standing.ratings(),
    }
}
