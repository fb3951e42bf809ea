// SPDX-License-Identifier: GPL-2.0

//! HuC's policy: who works for the user, and what share of a CPU that earns.
//!
//! [`class::table`] is the policy in short, and [`tuning`] has its numbers.
//!
//! Each part imports only from those before it. The first five are rules over plain values:
//!
//! 1. [`report`]: what a reporter says of a process.
//! 2. [`graph`]: which processes wake which, and how ratings spread among them.
//! 3. [`standing`]: one process's ratings, and the loans by which it passes them on.
//! 4. [`class`]: the level and the weight that this earns one thread.
//! 5. [`cpu`]: how a CPU is divided among levels, applications and threads.
//!
//! The next two connect those to a kernel, which is Linux or the tests' model of it:
//!
//! 6. [`state`]: what is kept for each thread, process and CPU.
//! 7. [`machine`]: the facts that a kernel gives, and the actions that it carries out.
//!
//! The last three decide what happens at each of the kernel's calls, one for each context:
//!
//! 8. [`rq`]: under a CPU's rq lock.
//! 9. [`task`]: under a task's `pi_lock`.
//! 10. [`control`]: under the engine's mutex. Only this part allocates after construction.
//!
//! [`disk`] and [`memory`] put the same ratings to use for those two. Only the state that [`disk`]
//! keeps for a process is used by any other part. [`stutter`] only watches, and the others tell it
//! what they see.

#![forbid(unsafe_code)]
#![warn(clippy::indexing_slicing, clippy::unwrap_used, clippy::panic)]

pub mod class;
pub mod control;
pub mod cpu;
pub mod disk;
pub mod event;
pub mod graph;
pub mod level;
pub mod machine;
pub mod memory;
pub mod rating;
pub mod report;
pub mod rq;
pub mod standing;
pub mod state;
pub mod stutter;
pub mod task;
pub mod tuning;
pub mod units;

use core::ops::DerefMut;
use units::Nanos;

/// Where the policy's tables get their memory. Allocating may sleep.
pub trait Store {
    /// An owned array. The default one is empty, and has allocated nothing.
    type Array<T>: Default + DerefMut<Target = [T]>;

    /// Returns `len` default values, or `None` when there is no memory for them.
    fn array<T: Default>(len: usize) -> Option<Self::Array<T>>;

    /// Adds `value` at the end, or returns `None` when there is no memory for it.
    fn push<T>(array: &mut Self::Array<T>, value: T) -> Option<()>;

    /// Keeps the first `len` values.
    fn truncate<T>(array: &mut Self::Array<T>, len: usize);
}

/// A number that CPUs share without a lock. It starts at zero.
///
/// Between a [`Word::get`] and a [`Word::set`], another CPU's update may be lost. The policy keeps
/// only estimates that way, and counts with [`Word::add`].
pub trait Word: Default {
    /// A new one, for a static.
    const ZERO: Self;

    /// Reads it.
    fn get(&self) -> u64;

    /// Writes it.
    fn set(&self, value: u64);

    /// Writes it atomically, and returns the old value.
    fn swap(&self, value: u64) -> u64;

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

    /// Reads it as the number of a CPU, if it has one.
    #[inline]
    fn cpu(&self) -> Option<u32> {
        (self.get() as u32).checked_sub(1)
    }

    /// Writes it as that.
    #[inline]
    fn set_cpu(&self, number: Option<u32>) {
        self.set(number.map_or(0, |it| u64::from(it) + 1));
    }

    /// Reads it as a flag.
    #[inline]
    fn flag(&self) -> bool {
        self.get() != 0
    }

    /// Writes it as a flag.
    #[inline]
    fn set_flag(&self, on: bool) {
        self.set(on.into());
    }
}
