// SPDX-License-Identifier: GPL-2.0

//! Whose pages stay when memory is short, and who dies when it has run out.
//!
//! Both go by which processes the user has attended to in the last minutes. [`spared`] keeps that
//! list, and [`victim`] reviews the OOM killer's choice.

pub mod spared;
pub mod victim;

use super::{
    machine::Machine, state::process::ProcessState, tuning::ATTENTION_MEMORY, units::Nanos, Word,
};

/// The machine's memory.
#[derive(Clone, Copy, Debug, Default)]
pub struct State {
    /// How much is free, or is in use and not locked.
    pub pages: u64,
    /// How much is in swap, and only there.
    pub swapped: u64,
    /// For how much of the last ten seconds all work has waited for it.
    pub stalled_percent: u32,
}

/// What these rules need of a kernel.
pub trait Memory: Machine {
    /// The memory as a whole.
    fn memory(&self) -> State;

    /// The pages that the process of `task` maps.
    fn resident(task: &Self::Task) -> u64;

    /// Has reclaim pass those pages over, or no longer.
    fn spare(&self, task: &Self::Task, spared: bool);

    /// What the OOM killer sees of that process, if it may kill it.
    fn oom_facts(task: &Self::Task) -> Option<victim::Facts>;
}

/// Whether the user has lately attended to `process`.
pub fn is_remembered<W: Word>(process: &ProcessState<W>, now: Nanos) -> bool {
    let at = process.attended_at.time();
    at > Nanos::ZERO && now < at + ATTENTION_MEMORY
}
