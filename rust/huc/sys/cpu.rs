// SPDX-License-Identifier: GPL-2.0

//! CPUs and their topology. Whatever is read here of another CPU may be out of date at once.

use kernel::bindings;

/// What a CPU is doing.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(crate) enum Activity {
    Idle,
    Busy,
    /// A class above HuC's has work there.
    Above,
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
        // SAFETY: The helper takes any number.
        let possible = |&number: &u32| unsafe { bindings::huc_cpu_possible(number) };
        (0..kernel::cpu::nr_cpu_ids()).filter(possible).map(Self)
    }

    /// Iterates with `next`, which gives the CPU after its argument or -1.
    ///
    /// # Safety
    ///
    /// `next` must give only possible CPUs.
    #[inline]
    pub(super) unsafe fn walk(next: impl Fn(i32) -> i32) -> impl Iterator<Item = Self> {
        let mut last = -1;
        let step = move || {
            last = next(last);
            u32::try_from(last).ok().map(Self)
        };
        core::iter::from_fn(step).fuse()
    }

    /// The CPUs on which a task of HuC's class may be waiting.
    #[inline]
    pub(crate) fn overloaded() -> impl Iterator<Item = Self> {
        // SAFETY: `last` is -1 or a CPU, and only `set_overloaded` adds CPUs to the mask.
        unsafe { Self::walk(|last| bindings::huc_cpu_next_overloaded(last)) }
    }

    #[inline]
    pub(crate) fn set_overloaded(self, overloaded: bool) {
        // SAFETY: The CPU is possible.
        unsafe { bindings::huc_cpu_set_overloaded(self.0, overloaded) }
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

    /// Whether the CPUs around this one differ in speed.
    #[inline]
    pub(crate) fn is_hybrid(self) -> bool {
        // SAFETY: The CPU is possible.
        unsafe { bindings::huc_cpu_is_hybrid(self.0) }
    }

    /// Higher on a faster CPU.
    #[inline]
    pub(crate) fn speed(self) -> i32 {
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
