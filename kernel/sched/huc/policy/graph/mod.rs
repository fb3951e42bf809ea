// SPDX-License-Identifier: GPL-2.0

//! The process dependency graph (§4.2): [`wakeup`]s are counted into the [`pdg`], over which
//! [`propagation`] spreads the ratings once a second.

mod adjacency;
pub(super) mod index;
pub mod pdg;
pub mod propagation;
pub mod wakeup;
