// SPDX-License-Identifier: GPL-2.0

//! What a gate has to know of a request when that ends. It travels with the request, in one word.

use crate::policy::units::Nanos;

/// The unit in which requests are measured.
pub const BLOCK: u32 = 4096;

/// Requests that take about as long: those of one direction, within a factor of two in length.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Shape(u8);

impl Shape {
    /// The last is for 4 MiB and more.
    const LENGTHS: u8 = 11;
    /// How many there are.
    pub const COUNT: usize = 2 * Self::LENGTHS as usize;

    /// That of a request for so many `bytes`.
    pub fn of(is_write: bool, bytes: u32) -> Self {
        let length = (bytes / BLOCK).checked_ilog2().unwrap_or(0) as u8;
        let first = if is_write { Self::LENGTHS } else { 0 };
        Self(first.wrapping_add(length.min(Self::LENGTHS - 1)))
    }

    /// Each, in the order of [`Self::index`].
    pub fn all() -> impl Iterator<Item = Self> {
        (0..Self::COUNT as u8).map(Self)
    }

    /// A number below [`Self::COUNT`].
    pub fn index(self) -> usize {
        self.0.into()
    }

    /// This one, and then each shorter one of its direction.
    pub fn and_shorter(self) -> impl Iterator<Item = Self> {
        (0..=self.0 % Self::LENGTHS).map(move |less| Self(self.0.wrapping_sub(less)))
    }
}

/// What a gate counts a request as.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Kind {
    /// The user's own.
    User,
    /// One that the user is taken to be waiting for.
    ForUser,
    /// Any other.
    Other,
}

/// A request in flight.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Ticket {
    /// The gate's place in the kernel's table, which has at most 32.
    pub gate: u8,
    /// Which of the gate's counts it is in.
    pub generation: u8,
    /// Whose it is.
    pub kind: Kind,
    /// Its direction and length.
    pub shape: Shape,
    /// The blocks that it takes of the window for paced writes, or zero.
    pub paced: u8,
    /// The gate knew that the device had nothing else.
    pub is_alone: bool,
    /// When it was sent, in microseconds. It wraps.
    pub sent: u32,
}

impl Ticket {
    /// Makes a word that is neither zero nor one.
    pub fn pack(self) -> u64 {
        (u64::from(self.sent) << 32)
            | (u64::from(self.generation) << 24)
            | (u64::from(self.paced) << 16)
            | (u64::from(self.gate % 32) << 11)
            | (u64::from(self.shape.0) << 6)
            | ((self.kind as u64) << 3)
            | (u64::from(self.is_alone) << 2)
            | 2
    }

    /// Undoes [`Self::pack`].
    pub fn unpack(word: u64) -> Self {
        Self {
            sent: (word >> 32) as u32,
            generation: (word >> 24) as u8,
            paced: (word >> 16) as u8,
            gate: (word >> 11) as u8 % 32,
            shape: Shape((word >> 6) as u8 % 32),
            kind: match (word >> 3) % 4 {
                0 => Kind::User,
                1 => Kind::ForUser,
                _ => Kind::Other,
            },
            is_alone: (word >> 2) % 2 != 0,
        }
    }

    /// For how long it has been in flight. That is zero if the sender's clock was ahead of `clock`.
    pub fn age(self, clock: Nanos) -> Nanos {
        let micros = (clock.micros() as u32).wrapping_sub(self.sent) as i32;
        Nanos::from_micros(micros.max(0) as u32)
    }
}
