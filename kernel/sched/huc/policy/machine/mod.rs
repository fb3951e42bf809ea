// SPDX-License-Identifier: GPL-2.0

//! What the policy needs of a kernel: facts to read, and actions to have carried out.
//!
//! Linux implements these traits in `rust/huc/machine/`, and the tests' model of it in
//! `tests/kernel/`. Neither decides anything. A type stands for each lock, so that a function which
//! needs one says so in its signature.

pub mod cpu;
pub mod rq;
pub mod task;

use super::{
    class::wait::Kind,
    cpu::{quantum::Quantum, shares::Settings},
    graph::{
        pdg::Decay,
        wakeup::{Traits, Via, WakeLog},
    },
    level::Level,
    report::Report,
    standing::Standing,
    state::{accounts::Accounts, global::Global},
    stutter::journal::Journal,
    units::{Nanos, NodeId},
    Word,
};

/// A step that tracing may show.
#[derive(Clone, Copy)]
#[allow(missing_docs)] // The fields are those of the tracepoints.
pub enum Trace<'a> {
    /// A report has been accepted.
    Report {
        by: NodeId,
        about: NodeId,
        report: Report,
    },
    /// One process has woken another.
    Wakeup {
        from: NodeId,
        to: NodeId,
        via: Via,
        lent: bool,
    },
    /// A thread has got another deputy, or with zero none.
    Wait {
        waiter: i32,
        kind: Option<Kind>,
        deputy: i32,
    },
    /// A report or a pass has set a process's ratings.
    Rating { of: NodeId, standing: &'a Standing },
    /// A thread has been given another level.
    Level { tid: i32, from: Level, to: Level },
}

/// A kernel, at one tick.
pub trait Machine: rq::Queues {
    /// What holds for the whole machine.
    fn global(&self) -> &Global<Self::Word>;

    /// The length of a tick.
    fn tick(&self) -> Nanos;

    /// `kernel.huc_quantum_us`.
    fn quantum(&self) -> Quantum;

    /// `kernel.huc_epoch_us`.
    fn epoch(&self) -> Nanos;

    /// `kernel.huc_other_share`.
    fn other_percent(&self) -> u32;

    /// `kernel.huc_decay`.
    fn decay(&self) -> Decay;

    /// `kernel.huc_watchdog_ms`.
    fn watchdog_timeout(&self) -> Nanos;

    /// Makes the table of applications for `accounts`, unless there is one. May sleep.
    fn make_applications(&self, accounts: Accounts) -> Option<()>;

    /// [`WakeLog::record`] for the wake-up of `task`, if `cpu` has a log.
    fn log_wakeup(
        &self,
        at: (Self::PiLocked<'_>, Self::Cpu),
        edge: (NodeId, NodeId),
        traits: Traits,
        rated: bool,
    );

    /// Exchanges the log of `cpu`. No scheduler lock may be held.
    fn swap_log(
        &self,
        cpu: Self::Cpu,
        log: Option<WakeLog<Self::Store>>,
    ) -> Option<WakeLog<Self::Store>>;

    /// Runs `f` under the journal's lock, which is a leaf.
    fn with_journal<R>(&self, f: impl FnOnce(&mut Journal<Self::Store>) -> R) -> Option<R>;

    /// The time since 1970.
    fn date(&self) -> Nanos;

    /// Fires a tracepoint.
    fn trace(&self, step: Trace<'_>);

    /// Whether tasks are being promoted.
    #[inline]
    fn is_active(&self) -> bool {
        self.global().active.flag()
    }

    /// The tunables of the epoch.
    #[inline]
    fn settings(&self) -> Settings {
        Settings {
            epoch: self.epoch(),
            other_percent: self.other_percent(),
            no_display: self.global().no_display.flag(),
        }
    }
}
