// SPDX-License-Identifier: GPL-2.0

//! What HuC keeps for each thread, process and CPU, and for the whole machine.
//!
//! All of it may be used from any context, under any scheduler lock. The one lock in here, that of
//! a process's standing, is a leaf: nothing is taken while it is held.

pub mod accounts;
pub mod cpu;
pub mod global;
pub mod process;
pub mod sparing;
pub mod thread;
pub mod waiters;
