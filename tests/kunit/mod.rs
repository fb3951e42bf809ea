// SPDX-License-Identifier: GPL-2.0

//! The KUnit suites. They use tables of their own, so they may run whether HuC is on or off.

mod epoch;
mod graph;
mod loans;
mod placement;
mod quanta;
mod reports;

use crate::policy::units::NodeId;

/// The process with this letter for a name, as in the paper's Figure 6.
fn node(name: char) -> NodeId {
    NodeId::new(1, name as i32)
}
