// SPDX-License-Identifier: GPL-2.0

//! A thread's place in HuC's class: the one word that a run queue needs to know of it.

use super::application::Sets;
use crate::policy::{
    level::Level,
    rating::Rating,
    standing::loan::Account,
    tuning::{NICE_PERCENT, WEIGHT_TOLERANCE},
};

/// An application's quantum, as a part of the full one (§5.1).
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub struct Weight(pub u16);

impl Weight {
    /// That of the top rating.
    pub const FULL: Self = Self(256);

    /// The square root of `rating / top`, which gives a low rating more than its proportion.
    #[inline]
    pub fn of(rating: Rating, top: Rating) -> Self {
        // Most wake-ups are of what has the top rating.
        if rating.0 >= top.0.max(1) {
            return Self::FULL;
        }
        let (full, top) = (u64::from(Self::FULL.0), u64::from(top.0.max(1)));
        let square = full * full * u64::from(rating.0) / top;
        // The library's `isqrt` can panic, as far as the compiler can tell.
        let bits = (0..=Self::FULL.0.ilog2()).rev().map(|bit| 1u16 << bit);
        let root = bits.fold(0, |root, bit| match u64::from(root | bit) {
            more if more * more <= square => root | bit,
            _ => root,
        });
        Self(root).max(Self::LEAST)
    }

    /// This weight for a thread whose nice value is `-favour`.
    #[inline]
    pub fn favoured(self, favour: u8) -> Self {
        if favour == 0 {
            return self;
        }
        let weight = u32::from(self.0) * (100 + NICE_PERCENT * u32::from(favour)) / 100;
        Self(weight.min(Self::MOST.0.into()) as u16)
    }
}

/// Whom work that does not rest keeps its stock share against. Greater is more.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub enum Protection {
    /// Other work that does not rest.
    Fresh,
    /// Everybody.
    Full,
}

/// What the fair class would make of a thread, beside the tasks that it has on that thread's CPU.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Stock {
    /// Its group's weight at the top level, less what others in that group would take.
    pub weight: u32,
    /// [`Stock::EQUAL`], or less by as much as `cpu.weight` and nice put it behind its rivals.
    pub standing: u32,
}

impl Stock {
    /// The fair class's default weight.
    pub const EQUAL: u32 = 1024;
    /// That of a thread which has a group with the default weight to itself.
    pub const DEFAULT: Self = Self {
        weight: Self::EQUAL,
        standing: Self::EQUAL,
    };
}

/// Where a task of HuC's class runs.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Grade {
    /// Its run queue.
    pub level: Level,
    /// Its application.
    pub account: Account,
    /// The sets of the application's threads that it is in.
    pub sets: Sets<bool>,
    /// The application's quantum.
    pub weight: Weight,
    /// Its time goes on the application's meter.
    pub borrowed: bool,
    /// A task on probation has woken it, whose work it is taken to be doing.
    pub proxy: bool,
    /// That of work which is played or on probation.
    pub protection: Protection,
    /// As [`Grade::with_stock`] has rounded it.
    pub stock: Stock,
    /// How far the thread's nice value is below zero.
    pub favour: u8,
}

impl Grade {
    /// That of a task which belongs to no application.
    #[inline]
    pub const fn plain(level: Level) -> Self {
        Self {
            level,
            account: Account::NONE,
            sets: Sets {
                all: false,
                front: false,
            },
            weight: Weight::FULL,
            borrowed: false,
            proxy: false,
            protection: Protection::Fresh,
            stock: Stock::DEFAULT,
            favour: 0,
        }
    }

    /// The same, keeping its stock share against everybody.
    #[inline]
    pub const fn protected(level: Level) -> Self {
        Self {
            protection: Protection::Full,
            ..Self::plain(level)
        }
    }

    /// This grade for a thread of that nice value.
    #[inline]
    pub fn with_nice(self, nice: i32) -> Self {
        let favour = nice.clamp(-20, 0).unsigned_abs() as u8;
        Self { favour, ..self }
    }

    /// This grade for a thread that has `stock`, rounded to what a word has room for.
    #[inline]
    pub fn with_stock(self, stock: Stock) -> Self {
        let standing = stock.standing.saturating_mul(WEIGHT_TOLERANCE);
        let stock = Stock {
            weight: (stock.weight >> 2).clamp(1, 0x7fff) << 2,
            standing: standing.min(Stock::EQUAL) >> 5 << 5,
        };
        Self { stock, ..self }
    }

    /// What stock Linux would give so many `threads` of one group, each with this grade. A weight may
    /// be one thread's part of its group's, and the group's is no less than its standing shows.
    #[inline]
    pub fn stock_of(self, threads: u32) -> Stock {
        let Stock { weight, standing } = self.stock;
        let weight = weight.saturating_mul(threads).min(standing).max(weight);
        Stock { weight, standing }
    }

    /// The application's weight among the others of its level. Ratings divide only what is attended to
    /// and rests. Elsewhere they would take from somebody's stock share.
    #[inline]
    pub fn turns(self, threads: u32) -> Weight {
        let turns = u32::from(self.weight.max(Weight::FULL).0);
        match self.level {
            Level::Light | Level::Probation => {
                let turns = self.stock_of(threads).weight.saturating_mul(turns) / Stock::EQUAL;
                Weight(turns.min(u16::MAX.into()) as u16)
            }
            Level::Played => Weight(turns as u16).favoured(self.favour),
            _ => self.weight.favoured(self.favour),
        }
    }

    /// This grade, for a thread that one wakes which has `waker`, or is of the fair class. A busy window's
    /// requests to its `server` are part of its share, and so is what its front does for its helpers.
    #[inline]
    pub fn woken_by(self, waker: Option<Self>, server: bool) -> Self {
        let is_own =
            |it: Self| it.level == Level::Probation && (server || it.account == self.account);
        Self {
            proxy: self.proxy || waker.map_or(server, is_own),
            ..self
        }
    }

    /// Whether a queued task may change from this grade to `other` without being queued afresh.
    #[inline]
    pub fn queues_like(self, other: Self) -> bool {
        (self.level, self.account, self.sets) == (other.level, other.account, other.sets)
    }

    /// Makes a word, which is not zero.
    #[inline]
    pub fn pack(self) -> u64 {
        let flags = u8::from(self.sets.all)
            | (u8::from(self.sets.front) << 1)
            | (u8::from(self.borrowed) << 2)
            | (u8::from(self.proxy) << 3)
            | ((self.protection as u8) << 4);
        (self.level as u64 + 1)
            | (u64::from(self.favour) << 3)
            | (u64::from(flags) << 8)
            | (u64::from(self.account.0) << 16)
            | (u64::from(self.weight.0) << 32)
            | (u64::from(self.stock.standing >> 5) << 43)
            | (u64::from(self.stock.weight >> 2) << 49)
    }

    /// Undoes [`Self::pack`]. Zero gives `None`.
    #[inline]
    pub fn unpack(word: u64) -> Option<Self> {
        let flag = |bit: u32| (word >> (8 + bit)) & 1 != 0;
        Some(Self {
            level: Level::from_u32(u32::from(word as u8 & 7).checked_sub(1)?)?,
            account: Account((word >> 16) as u16),
            sets: Sets {
                all: flag(0),
                front: flag(1),
            },
            weight: Weight((word >> 32) as u16 & 0x7ff),
            borrowed: flag(2),
            proxy: flag(3),
            protection: match flag(4) {
                false => Protection::Fresh,
                true => Protection::Full,
            },
            stock: Stock {
                weight: ((word >> 49) as u32) << 2,
                standing: ((word >> 43) as u32 & 0x3f) << 5,
            },
            favour: word as u8 >> 3,
        })
    }
}
