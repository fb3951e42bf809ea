// SPDX-License-Identifier: GPL-2.0

//! Quanta (§5.1): how peers take turns. The applications of a level are peers, and so are the
//! threads of an application.
//!
//! Each peer's virtual time advances by one full quantum for each quantum of its own that it uses,
//! and the one that is furthest behind runs. Busy peers therefore take turns, one quantum each,
//! while one that mostly sleeps is behind them when it wakes, and preempts.

use crate::policy::{
    class::grade::Weight,
    tuning::{GRAIN_PARTS, MOVE_PARTS},
    units::Nanos,
};
use core::cmp::Ordering;

/// The full quantum.
#[derive(Clone, Copy, Debug)]
pub struct Quantum(pub Nanos);

impl Quantum {
    /// The least time that is worth a context switch.
    #[inline]
    pub fn grain(self) -> Nanos {
        self.0.scaled(1, GRAIN_PARTS)
    }

    /// How long a task of this weight runs before its peers get a turn.
    #[inline]
    pub fn at(self, weight: Weight) -> Nanos {
        let weight = weight.min(Weight::FULL);
        self.0.scaled(weight.0.into(), Weight::FULL.0.into())
    }
}

/// A virtual time. It wraps, so only the times of one queue, which lie close together, compare.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct VirtualTime(pub u64);

impl VirtualTime {
    #[inline]
    fn plus(self, time: Nanos) -> Self {
        Self(self.0.wrapping_add(time.0))
    }

    #[inline]
    fn minus(self, time: Nanos) -> Self {
        Self(self.0.wrapping_sub(time.0))
    }

    /// How far this is ahead of `other`, if at all.
    #[inline]
    pub fn ahead_of(self, other: Self) -> Nanos {
        Nanos((self.0.wrapping_sub(other.0) as i64).max(0) as u64)
    }
}

impl Ord for VirtualTime {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        (self.0.wrapping_sub(other.0) as i64).cmp(&0)
    }
}

impl PartialOrd for VirtualTime {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// The virtual time of one queue. It is never behind all the peers that are queued.
#[derive(Clone, Copy, Debug)]
pub struct Floor {
    time: VirtualTime,
    /// The latest virtual time at which a peer has left, and no earlier than `time`.
    foremost: VirtualTime,
}

impl Default for Floor {
    /// Just before the wrap, so that every boot and every test goes through it.
    fn default() -> Self {
        let time = VirtualTime(0).minus(Nanos::SECOND);
        Self {
            time,
            foremost: time,
        }
    }
}

impl Floor {
    /// Moves up to the virtual time of the peer that is now furthest behind.
    #[inline]
    pub fn follow(&mut self, hindmost: VirtualTime) {
        self.time = self.time.max(hindmost);
        self.foremost = self.foremost.max(self.time);
    }

    /// Moves up by `step`, as the peers have on average.
    #[inline]
    pub fn advance(&mut self, step: Nanos) {
        self.follow(self.time.plus(step));
    }

    /// The queue is empty, so every peer has had all that it wanted: they start level again.
    ///
    /// Otherwise an editor would be ahead of its server after every key, since the server's virtual
    /// time runs slower, and would wait whenever the server then had a long job for somebody else.
    #[inline]
    pub fn rest(&mut self, quantum: Quantum) {
        self.follow(self.foremost.plus(quantum.0));
    }
}

/// One peer's progress against the others.
#[derive(Clone, Copy, Debug, Default)]
pub struct Pace {
    virtual_time: VirtualTime,
    /// The queue that `virtual_time` belongs to, if the peer has been on one.
    queue: Option<u32>,
    /// How far the peer was ahead of that queue when it left.
    lead: Nanos,
}

impl Pace {
    /// That of a peer which has been on some other queue.
    pub fn from_elsewhere() -> Self {
        Self {
            queue: Some(u32::MAX),
            ..Self::default()
        }
    }

    /// The peer's place in its queue.
    #[inline]
    pub fn virtual_time(&self) -> VirtualTime {
        self.virtual_time
    }

    /// Joins the queue numbered `queue`.
    #[inline]
    pub fn join(&mut self, queue: u32, floor: Floor, quantum: Quantum) {
        let as_it_left = floor.time.plus(self.lead);
        self.virtual_time = match self.queue.replace(queue) {
            // Sleep earns one quantum at most, and costs nothing even if the queue has wrapped.
            Some(last) if last == queue => {
                let kept = self.virtual_time.max(floor.time.minus(quantum.0));
                kept.min(as_it_left)
            }
            // A move must not cancel what the peer has used.
            Some(_) => as_it_left.minus(quantum.0.scaled(1, MOVE_PARTS)),
            // Nor may a stream of new threads stay ahead of the old ones.
            None => floor.time.plus(quantum.0),
        };
    }

    /// Leaves the queue.
    #[inline]
    pub fn leave(&mut self, floor: &mut Floor) {
        floor.foremost = floor.foremost.max(self.virtual_time);
        self.lead = self.virtual_time.ahead_of(floor.time);
    }

    /// Counts `time` on the CPU.
    #[inline]
    pub fn charge(&mut self, time: Nanos, weight: Weight) {
        let time = match weight {
            Weight::FULL => time,
            _ => time.scaled(Weight::FULL.0.into(), weight.0.into()),
        };
        self.virtual_time = self.virtual_time.plus(time);
    }

    /// Falls in behind the peer whose virtual time is `peer`.
    pub fn fall_behind(&mut self, peer: VirtualTime) {
        self.virtual_time = self.virtual_time.max(peer.plus(Nanos(1)));
    }

    /// Whether, on waking, this peer is far enough behind `running` to be worth a context switch.
    #[inline]
    pub fn preempts(&self, running: &Self, quantum: Quantum) -> bool {
        self.virtual_time.plus(quantum.grain()) < running.virtual_time
    }
}
