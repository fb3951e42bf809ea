// SPDX-License-Identifier: GPL-2.0

//! The root under which Cargo builds the policy on the host. The kernel includes `mod.rs` itself.

#![no_std]

#[path = "mod.rs"]
mod policy;

pub use policy::*;
