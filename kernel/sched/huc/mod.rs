// SPDX-License-Identifier: GPL-2.0

//! The scheduling class, and everything that decides who is in it. The rules are in `policy/`.
//!
//! There is a folder for each context that code runs in, and each imports only from those above it:
//!
//! | Module       | Runs under                   |
//! |--------------|------------------------------|
//! | [`state`]    | anything                     |
//! | [`rq`]       | a CPU's rq lock              |
//! | [`task`]     | a task's `pi_lock`           |
//! | [`watchdog`] | a timer, with no lock held   |
//! | [`control`]  | the engine's mutex           |
//!
//! # Locking
//!
//! From the outermost: the engine's mutex, a task's `pi_lock`, rq locks, and then one process's
//! standing, one CPU's wake log or the pads. The wake-up path takes no lock that all CPUs share.

pub(crate) mod control;
pub(crate) mod rq;
pub(crate) mod state;
pub(crate) mod task;
pub(crate) mod watchdog;
