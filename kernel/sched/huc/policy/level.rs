// SPDX-License-Identifier: GPL-2.0

//! The order in which work gets a CPU (§5.1).

use super::units::bits;
use core::ops::{Index, IndexMut};

/// A run queue of HuC's scheduling class, or the ordinary work below it. Earlier comes first.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub enum Level {
    /// KTHREAD.
    Kthread,
    /// Played or watched work that rests, and has an input rating.
    Input,
    /// The same with only an output rating.
    Output,
    /// Any other work that rests, up to its stock share.
    Light,
    /// Busy work that is played.
    Played,
    /// Other work that does not rest and keeps its stock share: it is watched, is fresh, or has fallen
    /// behind.
    Probation,
    /// OTHER: the fair class.
    Other,
}

impl Level {
    /// Every level, in order.
    pub const ALL: [Self; 7] = [
        Self::Kthread,
        Self::Input,
        Self::Output,
        Self::Light,
        Self::Played,
        Self::Probation,
        Self::Other,
    ];
    /// The levels that are run queues of HuC's class.
    pub const QUEUES: [Self; 6] = [
        Self::Kthread,
        Self::Input,
        Self::Output,
        Self::Light,
        Self::Played,
        Self::Probation,
    ];
    /// Those that get no more than stock Linux would give them.
    pub const HELD_TO_STOCK: [Self; 2] = [Self::Light, Self::Probation];

    /// The level that `level as u32` gave.
    #[inline]
    pub fn from_u32(number: u32) -> Option<Self> {
        Self::ALL.get(number as usize).copied()
    }

    /// The name in `/proc` and debugfs.
    pub fn name(self) -> &'static str {
        match self {
            Self::Kthread => "kthread",
            Self::Input => "input",
            Self::Output => "output",
            Self::Light => "light",
            Self::Played => "played",
            Self::Probation => "probation",
            Self::Other => "other",
        }
    }
}

/// A set of levels.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Levels(u8);

impl Levels {
    /// No level.
    pub const EMPTY: Self = Self(0);
    /// Those that get what is taken from busy work that nobody attends to.
    pub const ATTENDED: Self =
        Self((1 << Level::Input as u8) | (1 << Level::Output as u8) | (1 << Level::Played as u8));

    /// Just `level`.
    #[inline]
    pub fn of(level: Level) -> Self {
        Self::EMPTY.with(level, true)
    }

    /// Those that are in `other` too.
    #[inline]
    pub fn among(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    /// This set, with `level` in it or not.
    #[inline]
    pub fn with(self, level: Level, present: bool) -> Self {
        let bit = 1 << level as u8;
        Self(if present { self.0 | bit } else { self.0 & !bit })
    }

    /// Whether `level` is in the set.
    #[inline]
    pub fn has(self, level: Level) -> bool {
        self.0 & (1 << level as u8) != 0
    }

    /// The level that comes first.
    #[inline]
    pub fn first(self) -> Option<Level> {
        Level::from_u32(self.0.trailing_zeros())
    }

    /// Those that come after `level`.
    #[inline]
    pub fn after(self, level: Level) -> Self {
        Self(self.0 & (!1 << level as u8))
    }

    /// Those that come before `level`.
    #[inline]
    pub fn before(self, level: Level) -> Self {
        Self(self.0 & !(!0 << level as u8))
    }

    /// The last of them and every later level, or all if there is none.
    #[inline]
    pub fn last_onwards(self) -> Self {
        Self((!0 << self.0.checked_ilog2().unwrap_or(0)) & !(!0 << Level::ALL.len()))
    }

    /// Those that are in either.
    #[inline]
    pub fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    /// Those that are not in `other`.
    #[inline]
    pub fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    /// Whether there are two or more.
    #[inline]
    pub fn is_contended(self) -> bool {
        self.0 & self.0.wrapping_sub(1) != 0
    }

    /// The levels, in order.
    #[inline]
    pub fn iter(self) -> impl Iterator<Item = Level> {
        bits(self.0.into()).filter_map(Level::from_u32)
    }
}

impl FromIterator<Level> for Levels {
    fn from_iter<I: IntoIterator<Item = Level>>(levels: I) -> Self {
        let add = |set: Self, level| set.with(level, true);
        levels.into_iter().fold(Self::EMPTY, add)
    }
}

/// One `T` for each level.
#[derive(Clone, Copy, Debug, Default)]
pub struct PerLevel<T>([T; Level::ALL.len()]);

impl<T> PerLevel<T> {
    /// Makes each with `make`, unless that fails.
    pub fn try_new(mut make: impl FnMut(Level) -> Option<T>) -> Option<Self> {
        let [a, b, c, d, e, f, g] = Level::ALL.map(&mut make);
        Some(Self([a?, b?, c?, d?, e?, f?, g?]))
    }
}

#[allow(clippy::indexing_slicing)] // There is an element for every `Level`.
impl<T> Index<Level> for PerLevel<T> {
    type Output = T;

    #[inline]
    fn index(&self, level: Level) -> &T {
        &self.0[level as usize]
    }
}

#[allow(clippy::indexing_slicing)] // There is an element for every `Level`.
impl<T> IndexMut<Level> for PerLevel<T> {
    #[inline]
    fn index_mut(&mut self, level: Level) -> &mut T {
        &mut self.0[level as usize]
    }
}
