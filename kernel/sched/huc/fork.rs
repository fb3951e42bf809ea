// SPDX-License-Identifier: GPL-2.0

//! The memory of a new task.

use crate::{
    policy::{machine::task::Tasks, task::fork},
    state::{context::Now, process::Process, stats, thread::Attached},
};
use kernel::{prelude::*, task::Task};

/// Makes the state for `child`, which the current task has forked. May sleep.
pub(crate) fn fork(child: &Task) -> Option<KBox<Attached>> {
    let current: &Task = current!();
    let parent = Now::thread(current);
    let process = match child.tgid() == current.tgid() && child.pid() != 0 {
        true => Ok(parent?.process.clone()),
        false => Process::new(child.tgid(), parent.map(|parent| &*parent.process)),
    };
    let attached = process.and_then(|process| Attached::new(child, process));
    let attached = (attached.inspect_err(|_| stats::FAILED_ALLOCATIONS.add(1))).ok()?;
    if let Some(parent) = parent {
        fork::inherit(parent, &attached.thread, &Now::get());
    }
    Some(attached)
}
