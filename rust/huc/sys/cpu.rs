// SPDX-License-Identifier: GPL-2.0

//! CPUs and their topology. Whatever is read here of another CPU may be out of date at once.

use kernel::{bindings, task::Task};

/// What a CPU is doing.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(crate) enum Activity {
    Idle,
    Busy,
    /// A class above HuC's has work there.
    Above,
}

/// A hint about a CPU, by which a search can pass it over.
#[derive(Clone, Copy)]
#[repr(u32)]
pub(crate) enum Mark {
    /// A task of HuC's class may be waiting there. It ends when the class has no task there.
    Overloaded = bindings::huc_mark_HUC_MARK_OVERLOADED,
    /// A tick has found the class with tasks there. It ends likewise.
    Taken = bindings::huc_mark_HUC_MARK_TAKEN,
    Slow = bindings::huc_mark_HUC_MARK_SLOW,
}

/// Some CPUs. Those of the first four sets are not [`Mark::Taken`].
#[derive(Clone, Copy)]
#[repr(u32)]
pub(crate) enum Set {
    /// They share a cache with the one that asks.
    Near = bindings::huc_cpu_set_HUC_CPUS_NEAR,
    Far = bindings::huc_cpu_set_HUC_CPUS_FAR,
    Fast = bindings::huc_cpu_set_HUC_CPUS_FAST,
    Slow = bindings::huc_cpu_set_HUC_CPUS_SLOW,
    Taken = bindings::huc_cpu_set_HUC_CPUS_TAKEN,
    Overloaded = bindings::huc_cpu_set_HUC_CPUS_OVERLOADED,
}

/// A CPU.
///
/// # Invariants
///
/// It is a possible CPU, so its per-CPU data exists.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(crate) struct Cpu(u32);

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
        let mut cpus = [0; bindings::HUC_SAMPLE as usize];
        // SAFETY: The CPU is possible, the task is null or valid, and the array has the room.
        let found =
            unsafe { bindings::huc_cpu_sample(self.0, set as u32, task, cpus.as_mut_ptr()) };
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
        // SAFETY: The CPU is possible, and the mark is one of the enumeration's.
        unsafe { bindings::huc_cpu_mark(self.0, mark as u32, on) }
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
