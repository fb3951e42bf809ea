// SPDX-License-Identifier: GPL-2.0

//! What a new task starts with.

use crate::{
    policy::standing::loan::Context,
    sched::state::{context::Now, process::Process, stats, switch, thread::Thread},
    sys::task::TaskExt,
};
use kernel::{prelude::*, task::Task};

/// Makes the state for `child`, which the current task has forked. May sleep.
pub(crate) fn fork(child: &Task) -> Option<KBox<Thread>> {
    let current: &Task = current!();
    let thread = match child.tgid() == current.tgid() && child.pid() != 0 {
        true => new_thread(current.thread()?, child),
        false => new_process(Process::of(current).map(|parent| &**parent), child),
    };
    thread
        .inspect_err(|_| stats::FAILED_ALLOCATIONS.add(1))
        .ok()
}

fn new_thread(parent: &Thread, task: &Task) -> Result<KBox<Thread>> {
    let (child, process) = (Thread::new(task, parent.process.clone())?, &parent.process);
    if process.may_be_rated() {
        (parent.evidence).spawn(&child.evidence, &process.threads, Now::get().now());
    }
    Ok(child)
}

fn new_process(parent: Option<&Process>, task: &Task) -> Result<KBox<Thread>> {
    let child = Process::new(task.tgid(), parent)?;
    if let Some(parent) = parent.filter(|parent| parent.may_be_rated() && switch::is_active()) {
        let now = Now::get();
        if let Some(grant) = parent.with(&now, |standing| standing.inheritance(&now)) {
            child.with(&now, |standing| standing.borrow(parent.id, grant, &now));
        }
    }
    Thread::new(task, child)
}
