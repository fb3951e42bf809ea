// SPDX-License-Identifier: GPL-2.0

//! The slow side: the switch, the reports and the pass. It runs under the [`engine`]'s mutex.
//!
//! Code here may sleep and allocate. A display server waits for that mutex, so only reporters,
//! root and a game that is being played may take it. Others read [`status`].

mod claims;
pub(crate) mod engine;
mod graph;
pub(crate) mod pad;
pub(crate) mod reporters;
pub(crate) mod status;
