// SPDX-License-Identifier: GPL-2.0

//! One CPU's queues: for each level, its tasks in order of virtual time.
//!
//! The running task stays in its queue, at the place that it had when it was picked.

use super::{process::gfp, tunables};
use crate::{
    policy::{
        epoch::Epoch,
        level::{Level, Levels, PerLevel},
        quantum::{Floor, Pace},
        units::Nanos,
    },
    sys::cpu::Cpu,
};
use kernel::{
    prelude::*,
    rbtree::{RBTree, RBTreeNodeReservation},
    sync::aref::ARef,
    task::Task,
};

/// A place in a queue: a virtual time, and the task's address to break ties.
type Key = (Nanos, usize);

/// A thread's part in a run queue.
pub(crate) struct Entity {
    /// Its node while it is not queued, so that queueing allocates nothing.
    spare: Option<RBTreeNodeReservation<Key, ARef<Task>>>,
    seat: Option<(Level, Key)>,
    pub(crate) pace: Pace,
    /// How much of its quantum it has used.
    pub(crate) ran: Nanos,
    /// Since it was picked, a peer has woken that should run before it.
    pub(crate) overtaken: bool,
    /// Its CPU time since it last yielded.
    pub(crate) since_yield: Nanos,
    /// When it was last queued or running, by the epoch's clock.
    pub(crate) waiting_since: Nanos,
}

impl Entity {
    pub(crate) fn new() -> Result<Self> {
        Ok(Self {
            spare: Some(RBTreeNodeReservation::new(gfp())?),
            seat: None,
            pace: Pace::default(),
            ran: Nanos::ZERO,
            overtaken: false,
            since_yield: Nanos::SECOND,
            waiting_since: Nanos::ZERO,
        })
    }

    /// The level that it is queued at.
    #[inline]
    pub(crate) fn level(&self) -> Option<Level> {
        self.seat.map(|(level, _)| level)
    }
}

struct Queue {
    tasks: RBTree<Key, ARef<Task>>,
    len: u32,
    floor: Floor,
}

impl Default for Queue {
    fn default() -> Self {
        Self {
            tasks: RBTree::new(),
            len: 0,
            floor: Floor::default(),
        }
    }
}

pub(crate) struct RunQueue {
    cpu: Cpu,
    queues: PerLevel<Queue>,
    /// The levels whose queues are not empty.
    occupied: Levels,
    pub(crate) epoch: Epoch,
}

impl RunQueue {
    pub(crate) fn new(cpu: Cpu) -> Self {
        Self {
            cpu,
            queues: PerLevel::default(),
            occupied: Levels::EMPTY,
            epoch: Epoch::default(),
        }
    }

    #[inline]
    pub(crate) fn occupied(&self) -> Levels {
        self.occupied
    }

    #[inline]
    pub(crate) fn len(&self, level: Level) -> u32 {
        self.queues[level].len
    }

    /// Whether there is more than one task.
    #[inline]
    pub(crate) fn is_shared(&self) -> bool {
        self.occupied.is_contended() || self.occupied.first().is_some_and(|only| self.len(only) > 1)
    }

    /// The tasks at `level`, the next to run first.
    #[inline]
    pub(crate) fn tasks(&self, level: Level) -> impl Iterator<Item = &Task> {
        self.queues[level].tasks.values().map(|task| &**task)
    }

    #[inline]
    pub(crate) fn insert(&mut self, task: &Task, entity: &mut Entity, level: Level) {
        let Some(node) = entity.spare.take() else {
            return;
        };
        let queue = &mut self.queues[level];
        let number = self.cpu.number() * Level::ALL.len() as u32 + level as u32;
        entity.pace.join(number, queue.floor, tunables::quantum());
        let key = (entity.pace.virtual_time(), task.as_ptr().addr());
        queue.tasks.insert(node.into_node(key, task.into()));
        queue.len += 1;
        entity.seat = Some((level, key));
        entity.waiting_since = self.epoch.elapsed();
        self.occupied = self.occupied.with(level, true);
    }

    /// Returns the level that the task was at.
    #[inline]
    pub(crate) fn remove(&mut self, entity: &mut Entity) -> Option<Level> {
        let (level, key) = entity.seat.take()?;
        let queue = &mut self.queues[level];
        entity.spare = Some(queue.tasks.remove_node(&key)?.into_reservation());
        entity.pace.leave(&mut queue.floor);
        queue.len -= 1;
        if queue.len == 0 {
            queue.floor.rest(tunables::quantum());
        }
        self.occupied = self.occupied.with(level, queue.len > 0);
        Some(level)
    }

    /// The virtual time of the first of `entity`'s peers.
    #[inline]
    pub(crate) fn first_peer(&self, entity: &Entity) -> Option<Nanos> {
        let (level, own) = entity.seat.filter(|&(level, _)| self.len(level) > 1)?;
        let mut keys = self.queues[level].tasks.keys();
        keys.find(|&&key| key != own).map(|&(time, _)| time)
    }

    /// Brings the floor up to date after `running` has been charged.
    #[inline]
    pub(crate) fn follow(&mut self, running: &Entity) {
        if let Some(level) = running.level() {
            let own = running.pace.virtual_time();
            let hindmost = self.first_peer(running).map_or(own, |peer| peer.min(own));
            self.queues[level].floor.follow(hindmost);
        }
    }

    /// Moves the running task to the place that its virtual time has earned.
    #[inline]
    pub(crate) fn reseat(&mut self, task: &Task, entity: &mut Entity) {
        let Some((level, old)) = entity.seat else {
            return;
        };
        let new = (entity.pace.virtual_time(), old.1);
        if new == old {
            return;
        }
        let tasks = &mut self.queues[level].tasks;
        if let Some(node) = tasks.remove_node(&old) {
            tasks.insert(node.into_reservation().into_node(new, task.into()));
            entity.seat = Some((level, new));
        }
    }
}
