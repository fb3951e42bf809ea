// SPDX-License-Identifier: GPL-2.0

//! Quanta (§5.1): how the tasks of one level share its time.
//!
//! Each task's virtual time advances by one full quantum for each quantum of its own that it uses,
//! and the task that is furthest behind runs. Busy tasks therefore take turns, one quantum each,
//! while a task that mostly sleeps is behind them when it wakes, and preempts.

use super::{rating::Rating, units::Nanos};

/// A task's quantum, as a part of the full one.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub struct Weight(pub u16);

impl Weight {
    /// That of the top rating.
    pub const FULL: Self = Self(256);
    /// A newcomer must be able to earn a rating, however little it has drawn so far.
    pub const LEAST: Self = Self(32);
    /// Every client waits for its server, which has to keep up with them all.
    pub const SERVER: Self = Self(1024);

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
}

/// The full quantum.
#[derive(Clone, Copy, Debug)]
pub struct Quantum(pub Nanos);

impl Quantum {
    /// The least time that is worth a context switch.
    #[inline]
    pub fn grain(self) -> Nanos {
        self.0.scaled(1, 4)
    }

    /// How long a task of this weight runs before its peers get a turn.
    #[inline]
    pub fn at(self, weight: Weight) -> Nanos {
        let weight = weight.min(Weight::FULL);
        self.0.scaled(weight.0.into(), Weight::FULL.0.into())
    }
}

/// The virtual time of one run queue. It follows the task that is furthest behind.
#[derive(Clone, Copy, Debug)]
pub struct Floor {
    time: Nanos,
    /// The latest virtual time at which a task has left.
    foremost: Nanos,
}

impl Default for Floor {
    /// Leaves room for a task to be behind it.
    fn default() -> Self {
        Self {
            time: Nanos::SECOND,
            foremost: Nanos::ZERO,
        }
    }
}

impl Floor {
    /// Moves up to the virtual time of the task that is now furthest behind.
    #[inline]
    pub fn follow(&mut self, hindmost: Nanos) {
        self.time = self.time.max(hindmost);
    }

    /// The queue is empty, so every task has had all that it wanted: they start level again.
    ///
    /// Otherwise an editor would be ahead of its server after every key, since the server's virtual
    /// time runs slower, and would wait whenever the server then had a long job for somebody else.
    #[inline]
    pub fn rest(&mut self, quantum: Quantum) {
        self.follow(self.foremost + quantum.0);
    }
}

/// One task's progress against its peers.
#[derive(Clone, Copy, Debug, Default)]
pub struct Pace {
    virtual_time: Nanos,
    /// The queue that `virtual_time` belongs to, if the task has been on one.
    queue: Option<u32>,
    /// How far the task was ahead of that queue when it left.
    lead: Nanos,
}

impl Pace {
    /// The task's place in its queue.
    #[inline]
    pub fn virtual_time(&self) -> Nanos {
        self.virtual_time
    }

    /// Joins the queue numbered `queue`.
    #[inline]
    pub fn join(&mut self, queue: u32, floor: Floor, quantum: Quantum) {
        let earliest = floor.time - quantum.0;
        self.virtual_time = match self.queue.replace(queue) {
            // Sleep earns one quantum at most.
            Some(last) if last == queue => self.virtual_time.max(earliest),
            // A move must not cancel what the task has used.
            Some(_) => floor.time - quantum.0.scaled(1, 2) + self.lead,
            // Nor may a stream of new tasks stay ahead of the old ones.
            None => floor.time + quantum.0,
        };
    }

    /// Leaves the queue.
    #[inline]
    pub fn leave(&mut self, floor: &mut Floor) {
        floor.foremost = floor.foremost.max(self.virtual_time);
        self.lead = self.virtual_time - floor.time;
    }

    /// Counts `time` on the CPU.
    #[inline]
    pub fn charge(&mut self, time: Nanos, weight: Weight) {
        self.virtual_time += time.scaled(Weight::FULL.0.into(), weight.0.into());
    }

    /// Falls in behind the peer whose virtual time is `peer`.
    pub fn fall_behind(&mut self, peer: Nanos) {
        self.virtual_time = self.virtual_time.max(peer + Nanos(1));
    }

    /// Whether, on waking, this task is far enough behind `running` to be worth a context switch.
    #[inline]
    pub fn preempts(&self, running: &Self, quantum: Quantum) -> bool {
        self.virtual_time + quantum.grain() < running.virtual_time
    }
}
