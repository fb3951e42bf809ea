// SPDX-License-Identifier: GPL-2.0

//! HuC's policy: who works for the user, and what share of a CPU that earns.
//!
//! Data goes one way: [`report`] → [`pdg`] → [`propagation`] → [`standing`] → [`epoch`] and
//! [`quantum`]. Nothing here calls the kernel, allocates after construction or can panic, so all of
//! it may run under a scheduler lock.

#![forbid(unsafe_code)]
#![warn(clippy::indexing_slicing, clippy::unwrap_used, clippy::panic)]

mod adjacency;
pub mod epoch;
mod index;
pub mod level;
pub mod loan;
pub mod pdg;
pub mod placement;
pub mod propagation;
pub mod quantum;
pub mod rating;
pub mod report;
pub mod role;
pub mod standing;
pub mod units;
pub mod wakeup;

use core::ops::DerefMut;

/// Where the policy's tables get their memory, once, when they are made.
pub trait Store {
    /// An owned array.
    type Array<T>: DerefMut<Target = [T]>;

    /// Returns `len` default values, or `None` when there is no memory for them.
    fn array<T: Clone + Default>(len: usize) -> Option<Self::Array<T>>;
}
