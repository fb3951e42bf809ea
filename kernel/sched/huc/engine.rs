// SPDX-License-Identifier: GPL-2.0

//! The slow side of HuC: the switch, the reports and the pass, under one mutex.

use super::{
    board::{Board, State},
    graph::{Claim, Graph},
    percpu::PerCpu,
    process::Process,
    promotion,
    reporters::{Reporter, Reporters},
    stats, watchdog,
    world::{self, Now},
};
use crate::{
    policy::{
        loan::World,
        pdg::Edge,
        report::{self, Report},
        role::Role,
        standing::Standing,
    },
    sys::{
        caller::FileId,
        system::{self, Beat},
        trace,
    },
};
use kernel::{
    new_mutex,
    prelude::*,
    sync::{rcu, Arc, Mutex, MutexGuard, SetOnce},
};

static ENGINE: SetOnce<Pin<KBox<Mutex<Engine>>>> = SetOnce::new();

pub(crate) struct Engine {
    /// `kernel.huc`.
    wanted: bool,
    /// A sched_ext scheduler is loaded.
    standing_down: bool,
    /// There while HuC is on and not standing down.
    graph: Option<Graph>,
    beat: Beat,
    /// Kept while HuC is off too, so that switching it on needs nothing of them.
    pub(crate) reporters: Reporters,
}

impl Engine {
    pub(crate) fn init() -> Result {
        PerCpu::init()?;
        Board::init()?;
        let engine = new_mutex!(Self {
            wanted: false,
            standing_down: false,
            graph: None,
            beat: Beat::Stopped,
            reporters: Reporters::new(),
        });
        let engine = KBox::pin_init(engine, GFP_KERNEL)?;
        ENGINE.populate(engine).then_some(()).ok_or(EBUSY)
    }

    pub(crate) fn lock() -> Result<MutexGuard<'static, Self>> {
        let mut engine = ENGINE.as_ref().ok_or(ENODEV)?.lock();
        // The watchdog has emptied the queues, but could not sleep to do the rest.
        if engine.graph.is_some() && !world::is_active() {
            engine.wanted = false;
            engine.stop();
            engine.post();
        }
        Ok(engine)
    }

    pub(crate) fn state(&self) -> State {
        match (self.wanted, self.graph.is_some()) {
            (false, _) => State::Off,
            (true, false) => State::StandingDown,
            (true, true) => State::On,
        }
    }

    /// Follows every change of the state or of who reports.
    fn post(&self) {
        let mut board = Board {
            state: self.state(),
            ..Board::default()
        };
        for (slot, reporter) in board.reporters.iter_mut().zip(self.reporters.iter()) {
            *slot = Some((reporter.process.id, reporter.role));
        }
        board.post();
        world::set_blind(Role::are_blind(self.reporters.iter().map(|r| r.role)));
    }

    pub(crate) fn edges(&self) -> &[Edge] {
        self.graph.as_ref().map_or(&[], Graph::edges)
    }

    /// Switches HuC on or off. On an error, it is off.
    pub(crate) fn switch(&mut self, on: bool) -> Result {
        self.wanted = on;
        let result = match (on && !self.standing_down, self.graph.is_some()) {
            (true, false) => self.start().inspect_err(|_| self.wanted = false),
            (false, true) => {
                self.stop();
                Ok(())
            }
            _ => Ok(()),
        };
        self.post();
        result
    }

    pub(crate) fn stand_down(&mut self, down: bool) {
        self.standing_down = down;
        if self.wanted {
            let verb = if down {
                "standing down for"
            } else {
                "resuming after"
            };
            pr_info!("{verb} a sched_ext scheduler\n");
        }
        if self.switch(self.wanted).is_err() {
            pr_err!("no memory to resume; write 1 to kernel.huc to try again\n");
        }
    }

    fn start(&mut self) -> Result {
        let graph = Graph::new().inspect_err(|_| stats::FAILED_ALLOCATIONS.add(1))?;
        watchdog::rearm();
        // The hooks first: nothing may be promoted that they could not demote.
        system::set_hooks(true);
        world::set_active(true);
        self.graph.insert(graph).restore(&self.reporters);
        self.pace();
        Ok(())
    }

    fn stop(&mut self) {
        world::set_active(false);
        // Promotion happens with interrupts off, so after this nobody has the old answer.
        rcu::synchronize_rcu();
        promotion::review_all();
        system::set_hooks(false);
        self.graph = None;
        self.pace();
    }

    /// Wakes an idle machine for the pass only while there are reports to act on.
    fn pace(&mut self) {
        let now = Now::get().now();
        let is_live =
            |reporter: &Reporter| reporter.clients.iter().any(|c| c.report(now).is_some());
        self.set_beat(match self.graph {
            None => Beat::Stopped,
            Some(_) if self.reporters.iter().any(is_live) => Beat::Prompt,
            Some(_) => Beat::Lazy,
        });
    }

    fn set_beat(&mut self, beat: Beat) {
        if core::mem::replace(&mut self.beat, beat) != beat {
            beat.apply();
        }
    }

    /// A second has passed.
    pub(crate) fn beat(&mut self) {
        if let Some(graph) = &mut self.graph {
            graph.pass(&self.reporters);
        }
        self.pace();
    }

    /// Takes a checked report about `about`, which `caller` made through `file`.
    pub(crate) fn report(
        &mut self,
        file: FileId,
        caller: &Arc<Process>,
        about: &Arc<Process>,
        report: Report,
    ) -> Result {
        let now = Now::get();
        let reporter = self.reporters.get(file).ok_or(EACCES)?;
        let handed_over = reporter.process.id != caller.id;
        reporter.admit(caller, &now)?;
        let stored = reporter.store(about, report, now.now());
        if handed_over {
            self.post();
        }
        let stored = stored?;
        trace::report(caller.id, about.id, report);

        let (Some((account, earlier)), Some(graph)) = (stored, &mut self.graph) else {
            return Ok(());
        };
        if report.input == report::INPUT_MAX {
            about.with(&now, Standing::new_input);
        }
        if report.is_first_after(earlier) {
            let client = Claim::client(about.id, report, caller.id, account);
            graph.first_report([client, Claim::reporter(caller.id, about.id, report)], &now);
            self.set_beat(Beat::Prompt);
        }
        Ok(())
    }

    /// Makes `process` a reporter for as long as `file` is open.
    pub(crate) fn open(&mut self, file: FileId, process: &Arc<Process>) -> Result {
        self.reporters.open(file, process)?;
        self.post();
        Ok(())
    }

    pub(crate) fn set_role(&mut self, file: FileId, role: Role) -> Result {
        self.reporters.get(file).ok_or(EACCES)?.role = role;
        self.post();
        Ok(())
    }

    /// The last reference to a reporter's file has gone.
    pub(crate) fn close(&mut self, file: FileId) {
        if let (true, Some(graph)) = (self.reporters.close(file), &mut self.graph) {
            graph.restore(&self.reporters);
            promotion::review_all();
        }
        self.post();
    }
}
