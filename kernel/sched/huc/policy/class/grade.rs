// SPDX-License-Identifier: GPL-2.0

//! A thread's place in HuC's class: the one word that a run queue needs to know of it.

use super::{
    application::{Desktop, Sets},
    attention::{Attention, Focus, Part},
    evidence::ThreadKind,
};
use crate::policy::{
    level::Level,
    rating::Rating,
    standing::{
        loan::{Account, Context},
        Entitlement,
    },
    Word,
};

/// An application's quantum, as a part of the full one (§5.1).
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub struct Weight(pub u16);

impl Weight {
    /// That of the top rating.
    pub const FULL: Self = Self(256);
    /// A newcomer must be able to earn a rating, however little it has drawn so far.
    pub const LEAST: Self = Self(32);
    /// Every client waits for its server, which has to keep up with them all.
    pub const MOST: Self = Self(1024);

    const STEPS: usize = 64;
    #[allow(clippy::indexing_slicing)] // Evaluated by the compiler.
    const ROOTS: [u16; Self::STEPS + 1] = {
        let full = Self::FULL.0 as usize;
        let mut roots = [0; Self::STEPS + 1];
        let mut step = 0;
        while step <= Self::STEPS {
            roots[step] = (full * full * step / Self::STEPS).isqrt() as u16;
            step += 1;
        }
        roots
    };

    /// The square root of `rating / top`, which gives a low rating more than its proportion.
    #[inline]
    pub fn of(rating: Rating, top: Rating) -> Self {
        let step = u64::from(rating.0) * Self::STEPS as u64 / u64::from(top.0.max(1));
        let root = Self::ROOTS.get(step as usize);
        root.map_or(Self::FULL, |&root| Self(root).max(Self::LEAST))
    }

    /// This weight for a thread whose nice value is `-favour`. Each step adds 15%, so that nice -20
    /// has four times as much. The fair class's 87 times would cost its peers their frames.
    #[inline]
    pub fn favoured(self, favour: u8) -> Self {
        if favour == 0 {
            return self;
        }
        let weight = u32::from(self.0) * (20 + 3 * u32::from(favour)) / 20;
        Self(weight.min(Self::MOST.0.into()) as u16)
    }
}

/// Why an application gets the share that it does.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Share {
    /// It rests, and so gets all that it needs.
    Full,
    /// It never rests, but has the newest input.
    Played,
    /// It never rests, but the user has just started it.
    Starting,
    /// It never rests, and gets an equal's share and what its attention earns.
    Limited(Attention),
}

impl Share {
    /// That of a thread of `kind`, of a process that has `entitlement`.
    #[inline]
    pub fn of(
        entitlement: &Entitlement,
        kind: ThreadKind,
        desktop: &(impl Context + Desktop),
    ) -> Self {
        let front = kind == ThreadKind::Front && !entitlement.borrowed;
        let application = desktop.application(entitlement.account);
        let Some(application) = application.filter(|it| it.is_restless(front, || desktop.clock()))
        else {
            return Self::Full;
        };
        let attention = application.attention();
        // The newest input passes through a server, whichever client it is for.
        let delivers = entitlement.server && entitlement.ratings.input > Rating::ZERO;
        if attention.focus == Focus::Here || delivers {
            Self::Played
        } else if desktop.now() < application.starting_until.time() {
            Self::Starting
        } else {
            Self::Limited(attention)
        }
    }

    /// The name in `/proc`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Full => "full",
            Self::Played => "played",
            Self::Starting => "starting",
            Self::Limited(_) => "limited",
        }
    }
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
    /// The application never rests, and is being played.
    pub played: bool,
    /// A task on probation has woken it, whose work it is taken to be doing.
    pub proxy: bool,
    /// On probation: what it may claim against a played application.
    pub screen: Part,
    /// On probation: what it has earned against ordinary work.
    pub earned: Part,
    /// On probation: it counts as one part in this many of an equal, from 1 to 8.
    pub parts: u8,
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
            played: false,
            proxy: false,
            screen: Part::NONE,
            earned: Part::NONE,
            parts: 1,
            favour: 0,
        }
    }

    /// This grade for a thread of that nice value.
    #[inline]
    pub fn with_nice(self, nice: i32) -> Self {
        let favour = nice.clamp(-20, 0).unsigned_abs() as u8;
        Self { favour, ..self }
    }

    /// That of a thread of `kind`, of a process that has `entitlement`.
    #[inline]
    pub fn of(
        entitlement: &Entitlement,
        kind: ThreadKind,
        desktop: &(impl Context + Desktop),
    ) -> Option<Self> {
        let Entitlement {
            ratings,
            account,
            borrowed,
            job,
            server,
        } = *entitlement;
        if kind == ThreadKind::Bulk {
            return None;
        }
        let (level, rating, top) = match ratings.input {
            Rating::ZERO => (Level::Output, ratings.output, desktop.top().output),
            input => (Level::Input, input, desktop.top().input),
        };
        let grade = Self {
            account,
            sets: Sets {
                all: !job,
                front: kind == ThreadKind::Front && !borrowed,
            },
            weight: match server {
                true => Weight::MOST,
                false => Weight::of(rating, top),
            },
            borrowed,
            ..Self::plain(level)
        };
        if job {
            return Some(grade.on_probation(Part::NONE, Part::FULL));
        }
        Some(match Share::of(entitlement, kind, desktop) {
            Share::Full | Share::Starting => grade,
            Share::Played => Self {
                played: true,
                ..grade
            },
            Share::Limited(attention) => {
                let bulk = desktop.application(account).map(|it| &it.bulk);
                let parts = bulk.map_or(1, |bulk| bulk.parts(attention.screen, desktop.now()));
                // A recorder's rating says nothing of its worth, since it draws nothing.
                let weight = match attention.captures {
                    true => grade.weight.max(Weight::FULL),
                    false => grade.weight,
                };
                Self {
                    parts,
                    weight: Weight(weight.0 / u16::from(parts.max(1))).max(Weight::LEAST),
                    ..grade.on_probation(attention.claim(), attention.earned())
                }
            }
        })
    }

    #[inline]
    fn on_probation(self, screen: Part, earned: Part) -> Self {
        Self {
            level: Level::Probation,
            screen,
            earned,
            ..self
        }
    }

    /// This grade, for a thread that `waker` wakes. A busy window's requests to its `server` are
    /// part of its share, and so is what its own front thread does for its helpers.
    #[inline]
    pub fn woken_by(self, waker: Self, server: bool) -> Self {
        Self {
            proxy: waker.level == Level::Probation && (server || waker.account == self.account),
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
            | (u8::from(self.played) << 3)
            | (u8::from(self.proxy) << 4)
            | (self.parts.saturating_sub(1) << 5);
        (self.level as u64 + 1)
            | (u64::from(self.favour) << 3)
            | (u64::from(flags) << 8)
            | (u64::from(self.account.0) << 16)
            | (u64::from(self.weight.0) << 32)
            | (u64::from(self.screen.0) << 48)
            | (u64::from(self.earned.0) << 56)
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
            weight: Weight((word >> 32) as u16),
            borrowed: flag(2),
            played: flag(3),
            proxy: flag(4),
            screen: Part((word >> 48) as u8),
            earned: Part((word >> 56) as u8),
            parts: ((word >> 8) as u8 >> 5) + 1,
            favour: word as u8 >> 3,
        })
    }
}
