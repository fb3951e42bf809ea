// SPDX-License-Identifier: GPL-2.0

//! HuC's policy: who works for the user, and what share of a CPU that earns.
//!
//! Each stage imports only from those before it:
//!
//! 1. [`report`]: what a reporter says of a process.
//! 2. [`graph`]: which processes wake which, and how ratings spread among them.
//! 3. [`standing`]: one process's ratings, and the loans by which it passes them on.
//! 4. [`class`]: the level and the weight that this earns one thread.
//! 5. [`cpu`]: how a CPU is divided among levels, applications and threads.
//!
//! Nothing here calls the kernel, allocates after construction or can panic, so all of it may run
//! under a scheduler lock.

#![forbid(unsafe_code)]
#![warn(clippy::indexing_slicing, clippy::unwrap_used, clippy::panic)]

pub mod class;
pub mod cpu;
pub mod graph;
pub mod level;
pub mod rating;
pub mod report;
pub mod standing;
pub mod units;

use core::ops::DerefMut;
use units::Nanos;

/// Where the policy's tables get their memory, once, when they are made.
pub trait Store {
    /// An owned array.
    type Array<T>: DerefMut<Target = [T]>;

    /// Returns `len` default values, or `None` when there is no memory for them.
    fn array<T: Default>(len: usize) -> Option<Self::Array<T>>;
}

/// A number that CPUs share without a lock. It starts at zero.
///
/// Between a [`Word::get`] and a [`Word::set`], another CPU's update may be lost. The policy keeps
/// only estimates that way, and counts with [`Word::add`].
pub trait Word: Default {
    /// Reads it.
    fn get(&self) -> u64;

    /// Writes it.
    fn set(&self, value: u64);

    /// Adds to it atomically, as a full barrier, and returns the old value. The sum wraps.
    fn add(&self, value: u64) -> u64;

    /// Reads it as a time.
    #[inline]
    fn time(&self) -> Nanos {
        Nanos(self.get())
    }

    /// Writes it as a time.
    #[inline]
    fn set_time(&self, time: Nanos) {
        self.set(time.0);
    }
}
