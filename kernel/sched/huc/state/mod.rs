// SPDX-License-Identifier: GPL-2.0

//! What HuC keeps, for every other layer to use.
//!
//! All of it may be used from any context, under any scheduler lock. Only what makes something new
//! may sleep. The locks in here are leaves: nothing is taken while one is held.

pub(crate) mod applications;
pub(crate) mod context;
pub(crate) mod pads;
pub(crate) mod percpu;
pub(crate) mod process;
pub(crate) mod speeds;
pub(crate) mod stats;
pub(crate) mod switch;
pub(crate) mod thread;
pub(crate) mod tree;
pub(crate) mod tunables;
