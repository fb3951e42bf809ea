// SPDX-License-Identifier: GPL-2.0

//! Linux, as the policy's [`Machine`]. It gathers facts and applies answers, and decides nothing.

mod cpu;
pub(crate) mod memory;
pub(crate) mod rq;
pub(crate) mod task;

use crate::{
    policy::{
        cpu::quantum::Quantum,
        graph::{
            pdg::Decay,
            wakeup::{Traits, WakeLog},
        },
        machine::{Machine, Trace},
        state::{accounts::Accounts, global::Global},
        stutter::journal::Journal,
        units::{Nanos, NodeId},
    },
    state::{
        applications,
        context::{Now, GLOBAL},
        journal,
        percpu::PerCpu,
        tunables::{DECAY, EPOCH, LIFETIME, OTHER_SHARE, QUANTUM, WATCHDOG},
    },
    sys::{
        cpu::Cpu,
        sysctl::Sysctl,
        system::{self, Heap},
        task::PiLocked,
        trace,
        word::Shared,
    },
};

impl Machine for Now {
    #[inline]
    fn global(&self) -> &Global<Shared> {
        &GLOBAL
    }

    #[inline]
    fn tick(&self) -> Nanos {
        system::TICK
    }

    #[inline]
    fn quantum(&self) -> Quantum {
        Quantum(Nanos::from_micros(QUANTUM.get()))
    }

    #[inline]
    fn epoch(&self) -> Nanos {
        Nanos::from_micros(EPOCH.get())
    }

    #[inline]
    fn other_percent(&self) -> u32 {
        OTHER_SHARE.get()
    }

    fn decay(&self) -> Decay {
        match DECAY.get() {
            0 => Decay::Exponential,
            1 => Decay::Linear,
            _ => Decay::Lifetime(LIFETIME.get()),
        }
    }

    fn watchdog_timeout(&self) -> Nanos {
        Nanos::from_millis(WATCHDOG.get())
    }

    fn make_applications(&self, accounts: Accounts) -> Option<()> {
        applications::make(accounts)
    }

    #[inline(always)]
    fn log_wakeup(
        &self,
        (task, cpu): (PiLocked<'_>, Cpu),
        edge: (NodeId, NodeId),
        traits: Traits,
        rated: bool,
    ) {
        if let Some(local) = PerCpu::of(cpu) {
            local.log.record(task, edge, traits, rated);
        }
    }

    fn swap_log(&self, cpu: Cpu, log: Option<WakeLog<Heap>>) -> Option<WakeLog<Heap>> {
        PerCpu::of(cpu)?.log.replace(log)
    }

    #[inline]
    fn with_journal<R>(&self, f: impl FnOnce(&mut Journal<Heap>) -> R) -> Option<R> {
        journal::with(f)
    }

    fn date(&self) -> Nanos {
        system::date()
    }

    #[inline(always)]
    fn trace(&self, step: Trace<'_>) {
        trace::step(step);
    }
}
