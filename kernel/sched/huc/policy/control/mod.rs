// SPDX-License-Identifier: GPL-2.0

//! The slow side: the reports, the graph and the pass. It runs under the engine's mutex.
//!
//! Code here may sleep and allocate, and holds no scheduler lock when it is called.

mod claims;
pub mod controller;
pub mod pad;
pub mod pass;
pub mod reporters;
pub mod trust;

/// Why a call was refused. It has changed no rating.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Refusal {
    /// The file is no reporter's.
    NotOpen,
    /// The reporter calls too often.
    TooFast,
    /// It rates as many processes as it may.
    TooManyClients,
    /// The machine, or the user, has as many reporters as it may.
    TooManyReporters,
    /// An allocation failed.
    NoMemory,
}
