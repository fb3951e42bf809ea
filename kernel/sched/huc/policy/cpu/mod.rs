// SPDX-License-Identifier: GPL-2.0

//! How the CPUs are divided.
//!
//! A CPU's [`run_queue`] makes three choices in turn. The [`epoch`] chooses a level, so that each
//! gets what [`shares`] says. That level's [`queue`] chooses an application, and then one of that
//! application's threads, both by the virtual time of [`quantum`]. [`placement`] chooses the CPU,
//! with an eye on each core's [`duty`]. A [`round`] is the longest that all
//! this should keep a task waiting.

pub mod duty;
pub mod epoch;
pub mod group;
pub mod placement;
pub mod quantum;
pub mod queue;
pub mod round;
pub mod run_queue;
pub mod shares;
pub mod takers;
