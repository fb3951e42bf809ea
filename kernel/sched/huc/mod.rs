// SPDX-License-Identifier: GPL-2.0

//! The scheduling class, and everything that decides who is in it.
//!
//! # Locking
//!
//! From the outermost: the [`engine`]'s mutex, a task's `pi_lock`, rq locks, and then either one
//! process's standing or one CPU's wake log. The wake-up path takes no lock that all CPUs share.

pub(crate) mod balance;
pub(crate) mod board;
pub(crate) mod class;
pub(crate) mod engine;
mod graph;
pub(crate) mod hooks;
pub(crate) mod percpu;
pub(crate) mod process;
pub(crate) mod promotion;
pub(crate) mod reporters;
pub(crate) mod run_queue;
pub(crate) mod stats;
pub(crate) mod tunables;
pub(crate) mod watchdog;
pub(crate) mod world;
