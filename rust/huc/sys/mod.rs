// SPDX-License-Identifier: GPL-2.0

//! Safe wrappers for what the `kernel` crate lacks. With `entry`, they hold all of HuC's `unsafe`.
//!
//! A guard type stands for each scheduler lock, so that a function which needs one says so in its
//! signature. The wrappers name the types that HuC hangs on a task and on a CPU, and decide nothing.

pub(crate) mod caller;
pub(crate) mod cpu;
pub(crate) mod lock;
pub(crate) mod log;
pub(crate) mod rq;
pub(crate) mod rwonce;
pub(crate) mod sysctl;
pub(crate) mod system;
pub(crate) mod task;
pub(crate) mod trace;
pub(crate) mod word;
