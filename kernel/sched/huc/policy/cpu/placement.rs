// SPDX-License-Identifier: GPL-2.0

//! Which CPU a task should be on.

use crate::policy::{
    class::grade::Grade,
    level::Level,
    standing::loan::Account,
    tuning::{DUTY_PARTS, HEADROOM_PARTS, SLOW_PARTS},
};
use core::cmp::Reverse;

/// A count for each level of HuC's class, in one word.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Counts(pub u64);

impl Counts {
    const BITS: u32 = u64::BITS / Level::QUEUES.len() as u32;
    const MOST: u64 = (1 << Self::BITS) - 1;

    #[inline]
    fn with(self, level: Level, count: u32) -> Self {
        let shift = Self::BITS * level as u32;
        Self((self.0 & !(Self::MOST << shift)) | (u64::from(count).min(Self::MOST) << shift))
    }

    /// That of `level`.
    #[inline]
    pub fn at(self, level: Level) -> u32 {
        ((self.0 >> (Self::BITS * level as u32)) & Self::MOST) as u32
    }

    /// The sum for `level` and those before it.
    #[inline]
    fn up_to(self, level: Level) -> u32 {
        // A search asks this of each CPU. With every other count spread out, one product adds them up.
        const LANES: u64 = 1 | (1 << (2 * Counts::BITS)) | (1 << (4 * Counts::BITS));
        let later = u64::MAX.checked_shl(Self::BITS * (level as u32 + 1));
        let counts = self.0 & !later.unwrap_or(0);
        let [even, odd] = [counts, counts >> Self::BITS].map(|it| it & (LANES * Self::MOST));
        let sums = even.wrapping_add(odd).wrapping_mul(LANES);
        (sums >> (4 * Self::BITS)) as u32 % (1 << (2 * Self::BITS))
    }

    /// The sum for all levels.
    #[inline]
    pub fn total(self) -> u32 {
        self.up_to(Level::Other)
    }
}

/// What one CPU has queued, in three words that others can read.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Census {
    /// The tasks.
    pub tasks: Counts,
    /// The applications.
    pub applications: Counts,
    /// A bit for each application at each level. Two seldom have the same, and then cancel.
    pub present: u64,
}

impl Census {
    #[inline]
    fn bit(account: Account, level: Level) -> u64 {
        let number = u32::from(account.0);
        1 << ((number + (number >> 6) + 13 * level as u32) % u64::BITS)
    }

    /// This census with new counts at `level`, where the application `changed` has come or gone.
    #[inline]
    pub fn with(
        self,
        level: Level,
        tasks: u32,
        applications: u32,
        changed: Option<Account>,
    ) -> Self {
        Self {
            tasks: self.tasks.with(level, tasks),
            applications: self.applications.with(level, applications),
            present: self.present ^ changed.map_or(0, |account| Self::bit(account, level)),
        }
    }
}

/// What a task would meet on a CPU. Less is better.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub enum Crowd {
    /// Nothing.
    Idle,
    /// Only ordinary work, which it preempts.
    Ordinary,
    /// HuC tasks of later levels, which it preempts.
    Lower,
    /// Tasks of its own level or an earlier one.
    Peers {
        /// It would get one turn in this many: the applications, times its own one's threads.
        turns: u32,
        /// How many there are.
        tasks: u32,
    },
    /// A real-time task.
    Above,
}

impl Crowd {
    /// This crowd, and one more task that would not be preempted.
    pub fn and_one_more(self) -> Self {
        match self {
            Self::Idle | Self::Ordinary | Self::Lower => Self::Peers { turns: 2, tasks: 1 },
            Self::Peers { turns, tasks } => Self::Peers {
                turns: turns.saturating_add(1),
                tasks: tasks.saturating_add(1),
            },
            Self::Above => Self::Above,
        }
    }

    /// What a task of `grade` meets on a CPU that has no real-time work.
    #[inline]
    pub fn at(grade: Grade, census: Census, idle: bool) -> Self {
        let level = grade.level;
        if census.tasks == Counts::default() {
            return if idle { Self::Idle } else { Self::Ordinary };
        }
        let (tasks, applications) = (census.tasks.up_to(level), census.applications.up_to(level));
        if tasks == 0 {
            return Self::Lower;
        }
        let turns = match census.present & Census::bit(grade.account, level) {
            0 => applications + 1,
            // How the level's threads are divided is not known. All but one of each may be its own.
            _ => {
                let spare = (census.tasks.at(level)).saturating_sub(census.applications.at(level));
                applications.max(1) * (spare + 2)
            }
        };
        Self::Peers { turns, tasks }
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
    /// What the task would meet there, but for the work that it `displaces`.
    pub crowd: Crowd,
    /// Another thread of the same core is busy.
    pub shares_core: bool,
    /// It is too slow for the task, or fast where a slow one would do.
    pub misfit: bool,
    /// It is not idle, but the task would rather be here than on an idle misfit.
    pub displaces: bool,
    /// How far away it is.
    pub distance: Distance,
    /// Its speed or its rank.
    pub speed: Reverse<u32>,
    /// It is not the CPU on which the task last ran.
    pub moves: bool,
}

impl Candidate {
    /// These merits, if the right kind of core is worth more to the task than an idle one.
    #[inline]
    pub fn despite_crowd(self) -> Self {
        match !matches!(self.crowd, Crowd::Idle | Crowd::Above) && !self.misfit {
            true => Self {
                crowd: Crowd::Idle,
                displaces: true,
                ..self
            },
            false => self,
        }
    }

    /// Whether the task has no reason to look further.
    #[inline]
    pub fn is_good(self) -> bool {
        self.crowd == Crowd::Idle && !self.shares_core && !self.misfit && !self.displaces
    }

    /// Whether a CPU with `crowd` is not worth a closer look. On a full machine most are alike.
    #[inline]
    pub fn rules_out(self, crowd: Crowd) -> bool {
        let is_handy = !self.misfit && self.distance == Distance::Cache;
        match crowd {
            Crowd::Idle | Crowd::Ordinary => false,
            Crowd::Peers { .. } if is_handy => self.crowd <= crowd,
            _ => self.crowd < crowd,
        }
    }

    /// Whether a task that waits among `here` should come. Ordinary work's turn is too short to
    /// be worth a core of the wrong speed.
    pub fn is_relief_from(self, here: Crowd) -> bool {
        match self.misfit || self.displaces {
            true => self.crowd.max(Crowd::Ordinary) < here,
            false => self.crowd < here,
        }
    }

    /// Whether a task that is running on `here` would run faster on this CPU, and wait for nobody.
    pub fn is_upgrade_from(self, here: Self) -> bool {
        self.crowd == Crowd::Idle
            && (self.shares_core, self.misfit) < (here.shares_core, here.misfit)
    }
}

/// The two kinds of CPU on a hybrid machine.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Speed {
    /// Within one part in [`SLOW_PARTS`] of the fastest.
    Fast,
    /// The others.
    Slow,
}

impl Speed {
    /// That of a CPU with `speed`, which is zero if it is not known.
    pub fn of(speed: u32, fastest: u32) -> Self {
        match speed > 0 && speed < fastest - fastest / SLOW_PARTS {
            true => Self::Slow,
            false => Self::Fast,
        }
    }
}

/// What a task asks of a CPU, out of [`Need::WHOLE`].
#[derive(Clone, Copy, Debug)]
pub struct Need {
    /// The estimate by which its frequency is chosen too.
    pub util: u32,
    /// `uclamp.min`.
    pub least: u32,
    /// `uclamp.max`.
    pub most: u32,
}

impl Need {
    /// The capacity of the fastest CPU.
    pub const WHOLE: u32 = 1024;

    /// The least capacity that will do at `level`. What the user handles is worth the fastest core,
    /// since it answers sooner there.
    #[inline]
    pub fn capacity(self, level: Level) -> u32 {
        let wanted = match level {
            Level::Input | Level::Played => Self::WHOLE,
            _ => self.util.saturating_add(self.util / HEADROOM_PARTS),
        };
        wanted.max(self.least).min(self.most)
    }

    /// Whether the task runs for much of the time on a CPU of that `capacity`.
    #[inline]
    pub fn is_high(self, capacity: u32) -> bool {
        self.util > capacity / DUTY_PARTS
    }
}
