// SPDX-License-Identifier: GPL-2.0

//! A kernel's CPUs and their topology. Whatever is read of another CPU may be out of date at once.

use super::task::Tasks;
use crate::policy::{cpu::placement::Distance, state::cpu::CpuState};

/// What a CPU is doing.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Activity {
    /// Nothing.
    Idle,
    /// Work of HuC's class, or of one below.
    Busy,
    /// A class above HuC's has work there.
    Above,
}

/// A hint about a CPU, by which a search can pass it over.
#[derive(Clone, Copy, Debug)]
pub enum Mark {
    /// A task of HuC's class may be waiting there. It ends when the class has no task there.
    Overloaded,
    /// A tick has found the class with tasks there. It ends likewise.
    Taken,
    /// It is a slow core of a hybrid machine.
    Slow,
}

/// Some CPUs. Those of the first four sets are not [`Mark::Taken`].
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Set {
    /// They share a cache with the one that asks.
    Near,
    /// They do not.
    Far,
    /// They are not [`Mark::Slow`].
    Fast,
    /// They are.
    Slow,
    /// They are [`Mark::Taken`].
    Taken,
    /// They are [`Mark::Overloaded`].
    Overloaded,
}

/// The part of a kernel that has CPUs.
pub trait Cpus: Tasks {
    /// Every possible CPU.
    fn cpus(&self) -> impl Iterator<Item = Self::Cpu>;

    /// The number of `cpu`.
    fn number(cpu: Self::Cpu) -> u32;

    /// The CPU of that number, if there is one.
    fn cpu(&self, number: u32) -> Option<Self::Cpu>;

    /// Gives `None` only before HuC is initialised.
    fn cpu_state(&self, cpu: Self::Cpu) -> Option<&CpuState<Self::Word>>;

    /// What `cpu` is doing.
    fn activity(&self, cpu: Self::Cpu) -> Activity;

    /// Whether another thread of the core of `cpu` is busy.
    fn shares_core(&self, cpu: Self::Cpu) -> bool;

    /// How far apart two CPUs are.
    fn distance(&self, a: Self::Cpu, b: Self::Cpu) -> Distance;

    /// Higher on a better CPU, and zero if the CPUs around this one do not differ.
    fn speed(&self, cpu: Self::Cpu) -> u32;

    /// The utilisation that fills it: 1024, unless its speed is a capacity and not a rank.
    fn capacity(&self, cpu: Self::Cpu) -> u32;

    /// How much of that all classes use, as frequency selection sees it.
    fn utilisation(&self, cpu: Self::Cpu) -> u32;

    /// Whether the cores are of several designs. If not, their speeds are only an order of preference.
    fn is_hybrid(&self) -> bool;

    /// Whether `cpu` is active, allowed for `task`, and balanced with the one that it is on.
    fn may_take(&self, cpu: Self::Cpu, task: &Self::Task) -> bool;

    /// A few of the other active CPUs in `set` that are balanced with `home`, and that `task` may
    /// run on. They differ from tick to tick.
    fn sample(
        &self,
        home: Self::Cpu,
        set: Set,
        task: Option<&Self::Task>,
    ) -> impl Iterator<Item = Self::Cpu>;

    /// Sets or clears a hint.
    fn mark(&self, cpu: Self::Cpu, mark: Mark, on: bool);

    /// Moves the task that runs on `from`, the caller's CPU, soon, unless that has become
    /// impossible. No rq lock may be held.
    fn move_running(&self, from: Self::Cpu, to: Self::Cpu);
}
