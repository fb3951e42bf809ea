// SPDX-License-Identifier: GPL-2.0

//! The memory, for the policy.

use crate::{
    policy::{
        memory::{victim::Facts, Memory, State},
        units::Nanos,
    },
    state::context::Now,
};
use kernel::{bindings, sync::rcu, task::Task};

/// Whether reclaim is asked to pass over the pages of the task's process.
pub(crate) fn is_spared(task: &Task) -> bool {
    // SAFETY: The task is valid.
    unsafe { bindings::huc_task_is_spared(task.as_ptr()) }
}

impl Memory for Now {
    fn memory(&self) -> State {
        let mut raw = bindings::huc_memory_state::default();
        // SAFETY: `raw` is writable.
        unsafe { bindings::huc_memory_state(&mut raw) };
        State {
            pages: raw.pages,
            swapped: raw.swapped,
            stalled_percent: raw.stalled_percent,
        }
    }

    fn resident(task: &Task) -> u64 {
        // SAFETY: The task is valid.
        unsafe { bindings::huc_task_resident(task.as_ptr()) }
    }

    fn spare(&self, task: &Task, spared: bool) {
        // SAFETY: The task is valid.
        unsafe { bindings::huc_task_spare(task.as_ptr(), spared) }
    }

    fn oom_facts(task: &Task) -> Option<Facts> {
        let (mut raw, _rcu) = (bindings::huc_oom_facts::default(), rcu::read_lock());
        // SAFETY: The task is valid, `raw` is writable, and RCU is held.
        let is_killable = unsafe { bindings::huc_task_oom_facts(task.as_ptr(), &mut raw) };
        is_killable.then_some(Facts {
            pages: raw.pages,
            age: Nanos(raw.age_ns),
            adjustment: raw.adjustment,
        })
    }
}
