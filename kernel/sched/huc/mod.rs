// SPDX-License-Identifier: GPL-2.0

//! The parts of HuC that act by themselves: the engine with its mutex, and the watchdog. They
//! allocate, lock and log, and leave every decision to `policy/`.
//!
//! # Locking
//!
//! From the outermost: the engine's mutex, a task's `pi_lock`, rq locks, and then one process's
//! standing, one CPU's wake log or the pads. The wake-up path takes no lock that all CPUs share.
//! A disk's gate is locked inside the lock of its waiters, which is outside all the scheduler's.

pub(crate) mod engine;
pub(crate) mod fork;
pub(crate) mod status;
pub(crate) mod watchdog;
