// SPDX-License-Identifier: GPL-2.0

//! The scheduling class, and the choice of CPUs. It runs with interrupts off.
//!
//! A function that needs an rq lock takes the guard. One that takes the lock itself says so. Nothing
//! here sleeps, allocates, wakes a task, or takes a `pi_lock` or a process's standing. Of a task it
//! knows only the grade that [`super::task`] has left for it.

pub mod balance;
pub mod class;
pub mod context;
pub mod search;
pub mod speeds;
pub mod watchdog;
