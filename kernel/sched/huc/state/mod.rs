// SPDX-License-Identifier: GPL-2.0

//! The policy's state in the kernel's memory, with the locks that it needs, and the tunables.
//!
//! All of it may be used from any context, under any scheduler lock. Only what makes something new
//! may sleep. The locks in here are leaves: nothing is taken while one is held.

pub(crate) mod applications;
pub(crate) mod context;
#[cfg(CONFIG_SCHED_HUC_FAULT_INJECTION)]
pub(crate) mod faults;
pub(crate) mod gates;
pub(crate) mod journal;
pub(crate) mod pads;
pub(crate) mod percpu;
pub(crate) mod process;
pub(crate) mod stats;
pub(crate) mod thread;
pub(crate) mod tree;
pub(crate) mod tunables;
