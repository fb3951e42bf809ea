// SPDX-License-Identifier: GPL-2.0

//! The mutex over the policy's controller, with the switch and the timer that go with it.
//!
//! A display server waits for that mutex, so only reporters, root and a game that is being played
//! may take it. Others read [`super::status`].

use super::{
    status::{State, Status},
    watchdog,
};
use crate::{
    policy::{
        control::{
            controller::{Controller, Timer},
            pass::Capacity,
            Refusal,
        },
        machine::Machine,
        memory::spared::Spared,
        units::Nanos,
        Word,
    },
    state::{applications, context::Now, gates, journal, pads, percpu::PerCpu, stats},
    sys::{system, trace},
};
use kernel::{
    new_mutex,
    prelude::*,
    sync::{rcu, Mutex, MutexGuard, SetOnce},
    time::{Instant, Monotonic},
};

const CAPACITY: Capacity = Capacity {
    nodes: 16_384,
    edges: 65_536,
    pairs: 2048,
};

static ENGINE: SetOnce<Pin<KBox<Mutex<Engine>>>> = SetOnce::new();

pub(crate) struct Engine {
    /// `kernel.huc`.
    wanted: bool,
    /// A sched_ext scheduler is loaded.
    standing_down: bool,
    /// As it was last set.
    timer: Timer,
    /// It is on while HuC is wanted and not standing down.
    controller: Controller<Now>,
    /// Empty while the controller is off.
    spared: KBox<Spared>,
}

fn errno(refusal: Refusal) -> Error {
    match refusal {
        Refusal::NotOpen => EACCES,
        Refusal::TooFast => EAGAIN,
        Refusal::TooManyClients => ENOSPC,
        Refusal::TooManyReporters => EUSERS,
        Refusal::NoMemory => ENOMEM,
    }
}

impl Engine {
    pub(crate) fn init() -> Result {
        PerCpu::init()?;
        Status::init()?;
        applications::init()?;
        pads::init()?;
        gates::init()?;
        journal::init()?;
        let spared = KBox::new(Spared::default(), GFP_KERNEL)?;
        let controller = Controller::new().ok_or(ENOMEM)?;
        let engine = new_mutex!(Self {
            wanted: false,
            standing_down: false,
            timer: Timer::Stopped,
            controller,
            spared,
        });
        let engine = KBox::pin_init(engine, GFP_KERNEL)?;
        ENGINE.populate(engine).then_some(()).ok_or(EBUSY)
    }

    pub(crate) fn lock() -> Result<MutexGuard<'static, Self>> {
        let mut engine = ENGINE.as_ref().ok_or(ENODEV)?.lock();
        // The watchdog has emptied the queues, but could not sleep to do the rest.
        if engine.controller.is_on() && !Now::get().is_active() {
            engine.switch(false)?;
        }
        Ok(engine)
    }

    /// Takes the mutex and runs `f` on the controller.
    pub(crate) fn ask<R>(
        f: impl FnOnce(&mut Controller<Now>, &Now) -> Result<R, Refusal>,
    ) -> Result<R> {
        let mut engine = Self::lock()?;
        let result = f(&mut engine.controller, &Now::get());
        engine.follow();
        result.map_err(errno)
    }

    pub(crate) fn controller(&self) -> &Controller<Now> {
        &self.controller
    }

    pub(crate) fn state(&self) -> State {
        match (self.wanted, self.controller.is_on()) {
            (false, _) => State::Off,
            (true, false) => State::StandingDown,
            (true, true) => State::On,
        }
    }

    /// Brings the timer, the counters and the status into line with the controller.
    fn follow(&mut self) {
        let timer = self.controller.timer();
        if core::mem::replace(&mut self.timer, timer) != timer {
            system::set_timer(timer);
        }
        stats::add(self.controller.take_tally());
        let mut status = Status {
            state: self.state(),
            ..Status::default()
        };
        let reporters = self.controller.reporters().iter();
        for (slot, reporter) in status.reporters.iter_mut().zip(reporters) {
            *slot = Some((reporter.process.id, reporter.role));
        }
        status.publish();
    }

    /// Switches HuC on or off. On an error, it is off.
    pub(crate) fn switch(&mut self, on: bool) -> Result {
        self.wanted = on;
        let result = match (on && !self.standing_down, self.controller.is_on()) {
            (true, false) => self.start().inspect_err(|_| self.wanted = false),
            (false, true) => {
                // Promotion happens with interrupts off, so after a grace period none is under way.
                self.controller.stop(rcu::synchronize_rcu, &Now::get());
                system::set_hooks(false);
                system::retry_held_requests();
                self.spared.clear(&Now::get());
                Ok(())
            }
            _ => Ok(()),
        };
        self.follow();
        result
    }

    fn start(&mut self) -> Result {
        let hook = || {
            watchdog::rearm();
            system::set_hooks(true);
        };
        let started = self.controller.start(CAPACITY, hook, &Now::get());
        (started.inspect_err(|_| stats::FAILED_ALLOCATIONS.add(1))).map_err(errno)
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

    /// A second has passed.
    pub(crate) fn pass(&mut self) {
        let start = Instant::<Monotonic>::now();
        if let Some(sources) = self.controller.pass(&Now::get()) {
            let now = Now::get();
            let is_any_spared = self.spared.pass(self.controller.rated(&now), &now);
            now.global().sparing.is_wanted.set_flag(is_any_spared);
            stats::PASSES.add(1);
            let took = Nanos(start.elapsed().as_nanos() as u64);
            trace::pass(sources, self.controller.edges().len(), took);
        }
        self.follow();
    }
}
