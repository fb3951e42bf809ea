// SPDX-License-Identifier: GPL-2.0

//! The KUnit suites. They use tables of their own, so they may run whether HuC is on or off.

mod epoch;
mod graph;
mod light;
mod loans;
mod machine;
mod pads;
mod placement;
mod quanta;
mod reports;
mod rest;
mod threads;

use crate::policy::units::{Nanos, NodeId};
use machine::Machine;

/// The process with this letter for a name, as in the paper's Figure 6.
fn node(name: char) -> NodeId {
    NodeId::new(1, name as i32)
}

const fn ms(millis: u32) -> Nanos {
    Nanos::from_millis(millis)
}
