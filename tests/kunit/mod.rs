// SPDX-License-Identifier: GPL-2.0

//! The KUnit suites. They use tables of their own, so they may run whether HuC is on or off.
//!
//! The policy's tests include this folder too, and run it on the host.

pub(crate) mod epoch;
mod graph;
mod loans;
mod machine;
mod pads;
mod placement;
mod quanta;
mod reports;
mod rest;
mod stretch;
mod threads;

#[cfg(CONFIG_KUNIT)]
mod prelude {
    pub(super) use crate::sys::{system::Heap, word::Shared};
    pub(super) use kernel::prelude::*;
}

#[cfg(not(CONFIG_KUNIT))]
use crate::kunit_prelude as prelude;
use crate::policy::units::{Nanos, NodeId};
use machine::Machine;

/// The process with this letter for a name, as in the paper's Figure 6.
fn node(name: char) -> NodeId {
    NodeId::new(1, name as i32)
}

const fn ms(millis: u32) -> Nanos {
    Nanos::from_millis(millis)
}
