// SPDX-License-Identifier: GPL-2.0

//! The mutex, and each thing that can be asked of HuC under it.

use super::{
    graph::Graph,
    reporters::{Reporter, Reporters},
    status::{State, Status},
};
use crate::{
    policy::{
        graph::pdg::Edge,
        report::{self, role::Role, Report},
        standing::{loan::Context, Standing},
        units::NodeId,
    },
    sched::{
        state::{
            applications, context::Now, pads, percpu::PerCpu, process::Process, speeds, stats,
            switch,
        },
        task::promotion,
        watchdog,
    },
    sys::{
        caller::FileId,
        system::{self, Timer},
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
    timer: Timer,
    /// Kept while HuC is off too, so that switching it on needs nothing of them.
    pub(crate) reporters: Reporters,
}

impl Engine {
    pub(crate) fn init() -> Result {
        PerCpu::init()?;
        Status::init()?;
        applications::init()?;
        pads::init()?;
        let engine = new_mutex!(Self {
            wanted: false,
            standing_down: false,
            graph: None,
            timer: Timer::Stopped,
            reporters: Reporters::new(),
        });
        let engine = KBox::pin_init(engine, GFP_KERNEL)?;
        ENGINE.populate(engine).then_some(()).ok_or(EBUSY)
    }

    pub(crate) fn lock() -> Result<MutexGuard<'static, Self>> {
        let mut engine = ENGINE.as_ref().ok_or(ENODEV)?.lock();
        // The watchdog has emptied the queues, but could not sleep to do the rest.
        if engine.graph.is_some() && !switch::is_active() {
            engine.wanted = false;
            engine.stop();
            engine.publish();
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
    fn publish(&self) {
        let mut status = Status {
            state: self.state(),
            ..Status::default()
        };
        for (slot, reporter) in status.reporters.iter_mut().zip(self.reporters.iter()) {
            *slot = Some((reporter.process.id, reporter.role));
        }
        status.publish();
        switch::set_no_display(Role::miss_the_display(
            self.reporters.iter().map(|r| r.role),
        ));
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
        self.publish();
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
        speeds::refresh();
        // The hooks first: nothing may be promoted that they could not demote.
        system::set_hooks(true);
        switch::set_active(true);
        self.graph.insert(graph).restore(&self.reporters);
        self.retime();
        Ok(())
    }

    fn stop(&mut self) {
        switch::set_active(false);
        // Promotion happens with interrupts off, so after this nobody has the old answer.
        rcu::synchronize_rcu();
        promotion::review_all();
        system::set_hooks(false);
        self.graph = None;
        self.retime();
    }

    /// Wakes an idle machine for the pass only while there are reports to act on.
    fn retime(&mut self) {
        let now = Now::get().now();
        let is_live = |reporter: &Reporter| reporter.live(now).next().is_some();
        self.set_timer(match self.graph {
            None => Timer::Stopped,
            Some(_) if self.reporters.iter().any(is_live) => Timer::Prompt,
            Some(_) => Timer::Deferrable,
        });
    }

    fn set_timer(&mut self, timer: Timer) {
        if core::mem::replace(&mut self.timer, timer) != timer {
            timer.apply();
        }
    }

    /// A second has passed.
    pub(crate) fn pass(&mut self) {
        if let Some(graph) = &mut self.graph {
            graph.pass(&self.reporters);
            speeds::refresh();
        }
        self.retime();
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
            self.publish();
        }
        let stored = stored?;
        trace::report(caller.id, about.id, report);

        if let Some(earlier) = stored {
            self.follow(caller.id, about, (earlier, report), &now);
        }
        Ok(())
    }

    /// `process` has read a pad's input. Says whether that counts.
    pub(super) fn pad_input(&mut self, process: &Process) -> bool {
        let now = Now::get();
        let found = self.reporters.iter_mut().find_map(|reporter| {
            let change = reporter.pad_input(process.id, now.now())?;
            Some((reporter.process.id, change))
        });
        if let Some((by, change)) = found {
            self.follow(by, process, change, &now);
        }
        found.is_some()
    }

    /// Does what cannot wait for the pass, now that the reporter `by` says `report` of `about`.
    fn follow(
        &mut self,
        by: NodeId,
        about: &Process,
        (earlier, report): (Report, Report),
        now: &Now,
    ) {
        let Some(graph) = &mut self.graph else {
            return;
        };
        if report.input == report::INPUT_MAX {
            about.with(now, Standing::new_input);
        }
        if report.is_first_after(earlier) {
            graph.first_report(&self.reporters, (by, about.id), report, now);
            self.set_timer(Timer::Prompt);
        } else if report.input != earlier.input {
            graph.refocus(&self.reporters, now);
        }
    }

    /// Makes `process` a reporter for as long as `file` is open.
    pub(crate) fn open(&mut self, file: FileId, process: &Arc<Process>) -> Result {
        self.reporters.open(file, process)?;
        self.publish();
        Ok(())
    }

    pub(crate) fn set_role(&mut self, file: FileId, role: Role) -> Result {
        self.reporters.get(file).ok_or(EACCES)?.role = role;
        self.publish();
        Ok(())
    }

    /// The last reference to a reporter's file has gone.
    pub(crate) fn close(&mut self, file: FileId) {
        if let (true, Some(graph)) = (self.reporters.close(file), &mut self.graph) {
            graph.restore(&self.reporters);
            promotion::review_all();
        }
        self.publish();
    }
}
