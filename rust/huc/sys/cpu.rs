// SPDX-License-Identifier: GPL-2.0

//! CPUs and their topology. Whatever is read here of another CPU may be out of date at once.

use crate::policy::machine::cpu::{Activity, Mark, Set};
use kernel::{bindings, task::Task};

/// A CPU.
///
/// # Invariants
///
/// It is a possible CPU, so its per-CPU data exists.
#[derive(Clone, Copy, Eq, PartialEq)]
pub struct Cpu(u32);

impl Cpu {
    /// # Safety
    ///
    /// `number` must be a possible CPU.
    #[inline]
    pub(crate) unsafe fn new_unchecked(number: u32) -> Self {
        Self(number)
    }

    /// The CPU that the caller was on a moment ago.
    #[inline]
    pub(crate) fn this() -> Self {
        // SAFETY: No precondition.
        // INVARIANT: A CPU that runs code is possible.
        Self(unsafe { bindings::huc_this_cpu() })
    }

    /// Every possible CPU.
    pub(crate) fn all() -> impl Iterator<Item = Self> {
        (0..kernel::cpu::nr_cpu_ids()).filter_map(Self::new)
    }

    /// The CPU of that number, if it is a possible one.
    pub(crate) fn new(number: u32) -> Option<Self> {
        // SAFETY: The helper takes any number.
        unsafe { bindings::huc_cpu_possible(number) }.then_some(Self(number))
    }

    /// A few of the active CPUs in `set` that are balanced with this one, and that `task` may run on.
    /// They differ from tick to tick.
    #[inline]
    pub(crate) fn sample(self, set: Set, task: Option<&Task>) -> impl Iterator<Item = Self> {
        let task = task.map_or(core::ptr::null_mut(), Task::as_ptr);
        let set = match set {
            Set::Near => bindings::huc_cpu_set_HUC_CPUS_NEAR,
            Set::Far => bindings::huc_cpu_set_HUC_CPUS_FAR,
            Set::Fast => bindings::huc_cpu_set_HUC_CPUS_FAST,
            Set::Slow => bindings::huc_cpu_set_HUC_CPUS_SLOW,
            Set::Taken => bindings::huc_cpu_set_HUC_CPUS_TAKEN,
            Set::Overloaded => bindings::huc_cpu_set_HUC_CPUS_OVERLOADED,
        };
        let mut cpus = [0; bindings::HUC_SAMPLE as usize];
        // SAFETY: The CPU is possible, the task is null or valid, and the array has the room.
        let found = unsafe { bindings::huc_cpu_sample(self.0, set, task, cpus.as_mut_ptr()) };
        // INVARIANT: Active CPUs are possible.
        cpus.into_iter().take(found as usize).map(Self)
    }

    /// Whether this CPU is active, allowed for `task`, and balanced with the one that it is on.
    #[inline]
    pub(crate) fn may_take(self, task: &Task) -> bool {
        // SAFETY: The CPU is possible, and the task is valid.
        unsafe { bindings::huc_cpu_may_take(self.0, task.as_ptr()) }
    }

    /// Moves the current task here, soon, unless that has become impossible. No rq lock may be held.
    pub(crate) fn take_current(self) {
        // SAFETY: The CPU is possible.
        unsafe { bindings::huc_move_current(self.0) }
    }

    #[inline]
    pub(crate) fn mark(self, mark: Mark, on: bool) {
        let mark = match mark {
            Mark::Overloaded => bindings::huc_mark_HUC_MARK_OVERLOADED,
            Mark::Taken => bindings::huc_mark_HUC_MARK_TAKEN,
            Mark::Slow => bindings::huc_mark_HUC_MARK_SLOW,
        };
        // SAFETY: The CPU is possible, and the mark is one of the enumeration's.
        unsafe { bindings::huc_cpu_mark(self.0, mark, on) }
    }

    #[inline]
    pub(crate) fn number(self) -> u32 {
        self.0
    }

    #[inline]
    pub(crate) fn activity(self) -> Activity {
        // SAFETY: The CPU is possible.
        match unsafe { bindings::huc_cpu_state(self.0) } {
            bindings::huc_cpu_state_HUC_CPU_IDLE => Activity::Idle,
            bindings::huc_cpu_state_HUC_CPU_ABOVE => Activity::Above,
            _ => Activity::Busy,
        }
    }

    /// Whether another thread of this CPU's core is busy.
    #[inline]
    pub(crate) fn shares_core(self) -> bool {
        // SAFETY: The CPU is possible.
        unsafe { bindings::huc_cpu_shares_core(self.0) }
    }

    #[inline]
    pub(crate) fn shares_cache_with(self, other: Self) -> bool {
        // SAFETY: Both CPUs are possible.
        unsafe { bindings::cpus_share_cache(self.0 as i32, other.0 as i32) }
    }

    #[inline]
    pub(crate) fn shares_node_with(self, other: Self) -> bool {
        // SAFETY: Both CPUs are possible.
        unsafe { bindings::huc_cpus_share_node(self.0, other.0) }
    }

    /// Higher on a faster CPU, and zero if the CPUs around this one do not differ.
    pub(crate) fn speed(self) -> u32 {
        // SAFETY: The CPU is possible.
        unsafe { bindings::huc_cpu_speed(self.0) }
    }

    /// The utilisation that fills it.
    pub(crate) fn capacity(self) -> u32 {
        // SAFETY: The CPU is possible.
        unsafe { bindings::huc_cpu_capacity(self.0) }
    }

    /// Whether the cores are of several designs.
    pub(crate) fn are_hybrid() -> bool {
        // SAFETY: No precondition.
        unsafe { bindings::huc_cpus_are_hybrid() }
    }

    /// The utilisation that frequency selection sees, out of 1024.
    pub(crate) fn utilisation(self) -> usize {
        // SAFETY: The CPU is possible.
        unsafe { bindings::huc_cpu_util(self.0) }
    }

    /// What the fair balancer thinks is left for its tasks, out of 1024.
    pub(crate) fn fair_capacity(self) -> usize {
        // SAFETY: The CPU is possible.
        unsafe { bindings::huc_cpu_fair_capacity(self.0) }
    }
}
