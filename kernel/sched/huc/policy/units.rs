// SPDX-License-Identifier: GPL-2.0

//! Time, the names of processes, and sets of small numbers.

use core::ops::{Add, AddAssign, Sub};

/// A length of time, or a reading of some clock. Its arithmetic saturates.
#[derive(Clone, Copy, Debug, Default, Eq, Ord, PartialEq, PartialOrd)]
pub struct Nanos(pub u64);

impl Nanos {
    /// No time.
    pub const ZERO: Self = Self(0);
    /// The period of reports, decay and propagation.
    pub const SECOND: Self = Self::from_millis(1000);

    /// Converts from microseconds.
    pub const fn from_micros(micros: u32) -> Self {
        Self(micros as u64 * 1_000)
    }

    /// Converts from milliseconds.
    pub const fn from_millis(millis: u32) -> Self {
        Self(millis as u64 * 1_000_000)
    }

    /// For a balance that may be negative. No length of time is too long for it.
    #[inline]
    pub const fn signed(self) -> i64 {
        if self.0 > i64::MAX as u64 {
            i64::MAX
        } else {
            self.0 as i64
        }
    }

    /// Whole microseconds.
    pub const fn micros(self) -> u64 {
        self.0 / 1_000
    }

    /// Whole milliseconds.
    pub const fn millis(self) -> u64 {
        self.0 / 1_000_000
    }

    /// Whole seconds.
    pub fn seconds(self) -> u32 {
        u32::try_from(self.0 / Self::SECOND.0).unwrap_or(u32::MAX)
    }

    /// This time multiplied by `over / under`; zero if `under` is.
    #[inline]
    pub fn scaled(self, over: u32, under: u32) -> Self {
        let product = self.0.saturating_mul(u64::from(over));
        Self(product.checked_div(u64::from(under)).unwrap_or(0))
    }
}

impl Add for Nanos {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

impl AddAssign for Nanos {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Sub for Nanos {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

/// Names a process with all its threads.
///
/// It holds the PID, by which the process is found, and a serial number, so that whoever gets that
/// PID next is somebody else.
#[derive(Clone, Copy, Debug, Default, Eq, Hash, Ord, PartialEq, PartialOrd)]
pub struct NodeId(pub u64);

impl NodeId {
    /// No process.
    pub const NONE: Self = Self(0);
    /// The width of a PID.
    pub const PID_BITS: u32 = 22;

    /// Names the `serial`th process, whose PID is `pid`.
    pub const fn new(serial: u64, pid: i32) -> Self {
        Self((serial << Self::PID_BITS) | (pid as u64 % (1 << Self::PID_BITS)))
    }

    /// The PID in the initial namespace.
    pub const fn pid(self) -> i32 {
        (self.0 % (1 << Self::PID_BITS)) as i32
    }
}

/// The numbers of the bits that are set in `set`, from the lowest.
#[inline]
pub fn bits(mut set: u32) -> impl Iterator<Item = u32> {
    core::iter::from_fn(move || {
        let lowest = (set != 0).then(|| set.trailing_zeros())?;
        set &= set - 1;
        Some(lowest)
    })
}
