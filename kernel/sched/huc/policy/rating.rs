// SPDX-License-Identifier: GPL-2.0

//! Input and output ratings (§4.3).

use super::{report::INPUT_MAX, tuning::LEAST_RATING};

/// How much a process matters to the user. One report is worth at most [`Rating::FULL`]; a process
/// that serves several has their sum.
#[derive(Clone, Copy, Debug, Default, Eq, Ord, PartialEq, PartialOrd)]
pub struct Rating(pub u32);

impl Rating {
    /// Not rated.
    pub const ZERO: Self = Self(0);
    /// Input in this very second, or the most output on the desktop.
    pub const FULL: Self = Self(1000);

    /// The temporal rating for a reported C_tin.
    pub fn of_input(c_tin: u32) -> Self {
        Self(c_tin.min(INPUT_MAX) * Self::FULL.0 / INPUT_MAX)
    }

    /// The temporal rating for a reported C_tout, where the largest is `top`. It has the range of
    /// input, and any output at all earns something.
    pub fn of_output(c_tout: u32, top: u32) -> Self {
        let scaled = u64::from(c_tout) * u64::from(Self::FULL.0);
        Self(scaled.div_ceil(u64::from(top.max(c_tout).max(1))) as u32)
    }

    /// The sum of two ratings.
    #[inline]
    pub fn plus(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }

    /// P = (P + P_t) / 2.
    pub fn smoothed(self, temporal: Self) -> Self {
        if temporal == Self::ZERO {
            self.faded(1)
        } else {
            Self(self.plus(temporal).0.div_ceil(2))
        }
    }

    /// What is left after `seconds` with P_t = 0.
    #[inline]
    pub fn faded(self, seconds: u32) -> Self {
        match self.0.checked_shr(seconds) {
            Some(left) if seconds == 0 || left >= LEAST_RATING => Self(left),
            _ => Self::ZERO,
        }
    }
}

/// P_in and P_out, or P_tin and P_tout.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Ratings {
    /// For what the user does.
    pub input: Rating,
    /// For what the user sees.
    pub output: Rating,
}

impl Ratings {
    /// Neither rating.
    pub const ZERO: Self = Self::new(0, 0);

    /// Makes a pair.
    pub const fn new(input: u32, output: u32) -> Self {
        Self {
            input: Rating(input),
            output: Rating(output),
        }
    }

    /// Applies `f` to the two inputs and to the two outputs.
    #[inline]
    pub fn zip(self, other: Self, f: impl Fn(Rating, Rating) -> Rating) -> Self {
        Self {
            input: f(self.input, other.input),
            output: f(self.output, other.output),
        }
    }

    /// The higher input and the higher output.
    #[inline]
    pub fn best(self, other: Self) -> Self {
        self.zip(other, Rating::max)
    }

    /// What is left after `seconds` with nothing to renew them.
    #[inline]
    pub fn faded(self, seconds: u32) -> Self {
        Self {
            input: self.input.faded(seconds),
            output: self.output.faded(seconds),
        }
    }
}
