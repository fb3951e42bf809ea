// SPDX-License-Identifier: GPL-2.0

//! The fields of `/proc/PID/huc` for the disks and the memory.

use crate::{
    machine::memory::is_spared,
    policy::{
        class::application::Desktop as _,
        machine::{
            task::{PiLocked as _, Task as _, Tasks as _},
            Machine as _,
        },
        memory::is_remembered,
        standing::loan::Context as _,
    },
    state::{
        context::Now,
        gates::SESSIONS,
        tunables::{IO, MEMORY},
    },
    sys::sysctl::Sysctl as _,
};
use kernel::task::Task;

/// What a read by `task` would count as, leaving its I/O priority aside.
pub(super) fn disk(task: &Task, now: &Now) -> &'static str {
    let is_niced = || now.with_pi_lock(task, |task| task.params().is_niced());
    match Now::process(task) {
        _ if IO.get() == 0 || !now.is_active() => "off",
        Some(it) if it.disk.comes_first(it, now) && !is_niced() => "first",
        Some(it) if it.disk.is_streaming(now.clock()) => "streaming",
        _ if SESSIONS.is_busy(task.session(), now.now()) => "bulk",
        _ => "light",
    }
}

pub(super) fn memory(task: &Task, now: &Now) -> &'static str {
    match Now::process(task) {
        _ if MEMORY.get() == 0 || !now.is_active() => "off",
        _ if is_spared(task) => "spared",
        Some(it) if is_remembered(it, now.now()) => "remembered",
        _ => "ordinary",
    }
}
