// SPDX-License-Identifier: GPL-2.0

//! The scheduling class. It runs under a CPU's rq lock, with interrupts off.
//!
//! Nothing here may sleep, allocate, wake a task, or take a `pi_lock` or a process's standing. Of a
//! task it knows only the grade that `task/` has left for it.

pub(crate) mod balance;
pub(crate) mod class;
pub(crate) mod context;
pub(crate) mod placement;
