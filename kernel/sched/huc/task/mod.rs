// SPDX-License-Identifier: GPL-2.0

//! Which class a task is in. That changes only under its `pi_lock`, with interrupts off.
//!
//! Code here may take a process's standing, and the task's rq lock in order to move it. It may not
//! sleep or allocate unless its comment says so, and is never called with an rq lock held.

pub(crate) mod fork;
pub(crate) mod grading;
pub(crate) mod locks;
pub(crate) mod promotion;
pub(crate) mod wake;
