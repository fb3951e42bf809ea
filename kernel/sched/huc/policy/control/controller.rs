// SPDX-License-Identifier: GPL-2.0

//! All that the engine's mutex protects, and each thing that can be asked of it.

use super::{
    pass::{Capacity, Graph, Tally},
    reporters::{FileId, Reporters},
    trust::{Opener, Trust},
    Refusal,
};
use crate::policy::{
    class::attention::Attention,
    event::Event,
    graph::pdg::Edge,
    machine::{Machine, Trace},
    report::{self, role::Role, Report},
    rq::speeds,
    standing::Standing,
    state::process::Process,
    task::{promotion, waits},
    tuning::FEW,
    units::NodeId,
    Word,
};

/// How the watchdog and the pass are to be run.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Timer {
    /// Not at all.
    Stopped,
    /// Each second, unless that would wake an idle CPU.
    Deferrable,
    /// Each second.
    Prompt,
}

/// The reporters and the graph.
pub struct Controller<M: Machine> {
    /// Kept while HuC is off too, so that switching it on needs nothing of them.
    reporters: Reporters<M>,
    /// There while HuC is on.
    graph: Option<Graph<M>>,
    timer: Timer,
}

impl<M: Machine> Controller<M> {
    /// Makes one on which HuC is off.
    pub fn new() -> Option<Self> {
        Some(Self {
            reporters: Reporters::new()?,
            graph: None,
            timer: Timer::Stopped,
        })
    }

    /// Whether HuC has been started, and not stopped since.
    pub fn is_on(&self) -> bool {
        self.graph.is_some()
    }

    /// Who reports.
    pub fn reporters(&self) -> &Reporters<M> {
        &self.reporters
    }

    /// The graph, as of the last pass.
    pub fn edges(&self) -> &[Edge] {
        self.graph.as_ref().map_or(&[], Graph::edges)
    }

    /// The reporters, their clients and those that work for them. One may come twice.
    pub fn rated<'a>(&'a self, machine: &'a M) -> impl Iterator<Item = NodeId> + 'a {
        let reported = self.reporters.iter().flat_map(|reporter| {
            let clients = reporter.live(machine.now()).map(|(it, _)| it.process.id);
            clients.chain([reporter.process.id])
        });
        reported.chain(self.graph.iter().flat_map(Graph::reached))
    }

    /// What the kernel's timer is to do from now on.
    pub fn timer(&self) -> Timer {
        self.timer
    }

    /// What has been done and lost since the last call.
    pub fn take_tally(&mut self) -> Tally {
        let graph = self.graph.as_mut();
        graph.map_or_else(Tally::default, |graph| core::mem::take(&mut graph.tally))
    }

    /// Switches HuC on. `hook` connects the scheduler, which has to come first: nothing may be
    /// promoted that it could not demote.
    pub fn start(
        &mut self,
        capacity: Capacity,
        hook: impl FnOnce(),
        machine: &M,
    ) -> Result<(), Refusal> {
        let Some(graph) = Graph::new(capacity, machine) else {
            self.drop_graph(machine);
            return Err(Refusal::NoMemory);
        };
        speeds::refresh(machine);
        hook();
        machine.global().active.set_flag(true);
        self.graph.insert(graph).restore(&self.reporters, machine);
        self.retime(machine);
        Ok(())
    }

    /// Switches HuC off. `wait` returns once no CPU can still be acting as if it were on.
    pub fn stop(&mut self, wait: impl FnOnce(), machine: &M) {
        machine.global().active.set_flag(false);
        wait();
        promotion::review_all(machine);
        self.drop_graph(machine);
    }

    fn drop_graph(&mut self, machine: &M) {
        (self.graph, self.timer) = (None, Timer::Stopped);
        for cpu in machine.cpus() {
            machine.swap_log(cpu, None);
        }
    }

    /// Wakes an idle machine for the pass only while there are reports to act on.
    fn retime(&mut self, machine: &M) {
        let mut reporters = self.reporters.iter();
        self.timer = match reporters.any(|it| it.live(machine.now()).next().is_some()) {
            true => Timer::Prompt,
            false => Timer::Deferrable,
        };
    }

    /// A second has passed. Gives the number of sources, if HuC is on.
    pub fn pass(&mut self, machine: &M) -> Option<usize> {
        // A wake-up cannot take the mutex, so the input that it has passed on counts from here.
        for _ in 0..FEW {
            let told = (self.reporters.iter()).find_map(|it| it.told_of_pad(machine.now()));
            let Some(process) = told else { break };
            machine.count_if(self.pad_input(&process, machine), Event::PadRelayed);
        }
        (self.reporters.iter_mut()).for_each(|it| it.stand_in(machine));
        let sources = self.graph.as_mut()?.pass(&self.reporters, machine);
        speeds::refresh(machine);
        self.retime(machine);
        Some(sources)
    }

    /// Takes a checked report about `about`, which `caller` made through `file`.
    pub fn report(
        &mut self,
        (file, caller, trust): (FileId, &M::ProcessRef, Trust),
        (about, report): (&M::ProcessRef, Report),
        machine: &M,
    ) -> Result<(), Refusal> {
        let reporter = self.reporters.get(file)?;
        reporter.admit((caller, trust), machine)?;
        let report = trust.bound(report, machine);
        let stored = reporter.store(about, report, machine)?;
        machine.trace(Trace::Report {
            by: caller.id,
            about: about.id,
            report,
        });
        if let Some(earlier) = stored {
            self.follow(caller.id, about, (earlier, report), machine);
        }
        Ok(())
    }

    /// `process` has read a pad's input. Says whether that counts.
    pub fn pad_input(&mut self, process: &M::Process, machine: &M) -> bool {
        let found = self.reporters.iter_mut().find_map(|reporter| {
            let change = reporter.pad_input(process.id, machine.now())?;
            Some((reporter.process.id, change))
        });
        if let Some((by, change)) = found {
            self.follow(by, process, change, machine);
        }
        found.is_some()
    }

    /// Does what cannot wait for the pass, now that the reporter `by` says `report` of `about`.
    fn follow(
        &mut self,
        by: NodeId,
        about: &M::Process,
        (earlier, report): (Report, Report),
        machine: &M,
    ) {
        let Some(graph) = &mut self.graph else {
            return;
        };
        if report.input == report::INPUT_MAX {
            about.with(machine, Standing::new_input);
            waits::renew(about.id, machine);
        }
        let is_seen = |report| Attention::of(report, 0, true).seen;
        if report.is_first_after(earlier) {
            graph.first_report(&self.reporters, (by, about.id), report, machine);
            self.timer = Timer::Prompt;
        } else if report.input != earlier.input || is_seen(report) != is_seen(earlier) {
            graph.refocus(&self.reporters, machine);
        }
    }

    /// Makes `process` a reporter for as long as it has `file` open.
    pub fn open(
        &mut self,
        (file, opener): (FileId, Opener<M::User>),
        process: &M::ProcessRef,
        machine: &M,
    ) -> Result<(), Refusal> {
        if let Some(evicted) = self.reporters.in_the_way_of(opener) {
            machine.count(Event::ReporterEvicted);
            self.close(evicted, machine);
        }
        self.reporters.open((file, opener), process, machine)?;
        self.follow_roles(machine);
        Ok(())
    }

    /// The reporter that has `file` says what it is.
    pub fn set_role(&mut self, file: FileId, role: Role, machine: &M) -> Result<(), Refusal> {
        self.reporters.get(file)?.role = role;
        self.follow_roles(machine);
        Ok(())
    }

    /// The last reference to a reporter's file has gone.
    pub fn close(&mut self, file: FileId, machine: &M) {
        if let (true, Some(graph)) = (self.reporters.close(file, machine), &mut self.graph) {
            graph.restore(&self.reporters, machine);
            promotion::review_all(machine);
        }
        self.follow_roles(machine);
    }

    fn follow_roles(&self, machine: &M) {
        let roles = self.reporters.iter().map(|reporter| reporter.role);
        (machine.global().no_display).set_flag(Role::miss_the_display(roles));
    }
}
