// SPDX-License-Identifier: GPL-2.0

//! Which CPU a task should be on.

use super::level::Level;
use core::cmp::Reverse;

/// How many tasks one CPU has at each level of HuC's class, in one word that others can read.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Census(pub u64);

impl Census {
    const BITS: u32 = 16;
    const MOST: u64 = (1 << Self::BITS) - 1;

    /// This census, with `tasks` at `level`.
    #[inline]
    pub fn with(self, level: Level, tasks: u32) -> Self {
        let place = |value: u64| value.checked_shl(Self::BITS * level as u32).unwrap_or(0);
        Self((self.0 & !place(Self::MOST)) | place(u64::from(tasks).min(Self::MOST)))
    }

    /// The tasks at `level`.
    #[inline]
    pub fn at(self, level: Level) -> u32 {
        (self.0.checked_shr(Self::BITS * level as u32).unwrap_or(0) & Self::MOST) as u32
    }

    /// This census, less one task at `level`.
    pub fn without_one(self, level: Level) -> Self {
        self.with(level, self.at(level).saturating_sub(1))
    }
}

/// What a task would meet on a CPU. Less is better.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub enum Crowd {
    /// Nothing.
    Idle,
    /// Only ordinary work, which it preempts.
    Ordinary,
    /// HuC tasks of lower levels, which it preempts.
    Lower,
    /// This many tasks of its own level or a higher one.
    Peers(u32),
    /// A real-time task.
    Above,
}

impl Crowd {
    /// This crowd, and one more task that would not be preempted.
    pub fn and_one_more(self) -> Self {
        match self {
            Self::Idle | Self::Ordinary | Self::Lower => Self::Peers(1),
            Self::Peers(peers) => Self::Peers(peers.saturating_add(1)),
            Self::Above => Self::Above,
        }
    }
    /// What a task at `level` meets on a CPU that has no real-time work.
    #[inline]
    pub fn at(level: Level, census: Census, idle: bool) -> Self {
        if census == Census::default() {
            return if idle { Self::Idle } else { Self::Ordinary };
        }
        let ahead = Level::QUEUES.into_iter().filter(|&other| other <= level);
        match ahead.map(|other| census.at(other)).sum() {
            0 => Self::Lower,
            peers => Self::Peers(peers),
        }
    }
}

/// How far a CPU is from where the task last ran.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub enum Distance {
    /// They share a cache.
    Cache,
    /// They share a NUMA node.
    Node,
    /// They share neither.
    Remote,
}

/// A CPU's merits for one task, the weightiest first. The least is the best.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub struct Candidate {
    /// What the task would meet there.
    pub crowd: Crowd,
    /// Another thread of the same core is busy.
    pub shares_core: bool,
    /// How far away it is.
    pub distance: Distance,
    /// Its speed, which differs only on hybrid machines.
    pub speed: Reverse<i32>,
    /// It is not the CPU on which the task last ran.
    pub moves: bool,
}
