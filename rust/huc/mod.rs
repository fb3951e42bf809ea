// SPDX-License-Identifier: GPL-2.0

//! Safe wrappers for what the `kernel` crate lacks. All of HuC's `unsafe` is in this module.
//!
//! A guard type stands for each scheduler lock, so that a function which needs one says so in its
//! signature.

pub(crate) mod caller;
pub(crate) mod cpu;
mod entry;
pub(crate) mod lock;
pub(crate) mod once;
pub(crate) mod rq;
pub(crate) mod sysctl;
pub(crate) mod system;
pub(crate) mod task;
pub(crate) mod trace;
