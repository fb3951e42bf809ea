// SPDX-License-Identifier: GPL-2.0

//! Safe wrappers for what the `kernel` crate lacks. They know nothing of HuC's state.
//!
//! With `machine` and `entry`, they hold all of HuC's `unsafe`.

pub(crate) mod caller;
pub(crate) mod cpu;
pub(crate) mod lock;
pub(crate) mod log;
pub(crate) mod rwonce;
pub(crate) mod sysctl;
pub(crate) mod system;
pub(crate) mod task;
pub(crate) mod trace;
pub(crate) mod word;
