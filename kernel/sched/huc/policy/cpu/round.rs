// SPDX-License-Identifier: GPL-2.0

//! One round of a queue: the longest that the tasks now queued should keep one of them waiting.
//!
//! It follows the three choices outwards. The task's siblings catch up with it and have a turn each.
//! Meanwhile the other applications of the level keep pace with that one. And the level gets all
//! that time at its present share of the CPU.

use super::{
    group::{Entity, Group, Tree},
    quantum::VirtualTime,
    run_queue::{CpuView, RunQueue},
    shares::WHOLE,
};
use crate::policy::{
    class::grade::{Grade, Weight},
    level::Level,
    tuning::{FRAME, LEAST_DONATION, MOST_SLOWDOWN},
    units::Nanos,
    Store,
};

/// Bounds the time with interrupts off: how many tasks of one level are read. A round of so many takes
/// over ten seconds.
pub const MOST_READ: usize = 4096;

/// The CPU time in which peers of `weights` in all advance by the virtual time `lead`.
fn to_advance(lead: Nanos, weights: u32) -> Nanos {
    lead.scaled(weights, Weight::FULL.0.into())
}

/// The virtual time by which a peer of `weight` advances in `time`.
fn advance(time: Nanos, weight: u32) -> Nanos {
    time.scaled(Weight::FULL.0.into(), weight)
}

fn weight_of<T: Tree>(group: &Group<T>) -> u32 {
    group.turns_at(group.grade).0.into()
}

/// The rounds of one level of one CPU.
pub struct Rounds<'a, S: Store, T> {
    queue: &'a RunQueue<S, T>,
    level: Level,
    /// A quantum, which ends at the next tick.
    turn: Nanos,
    /// How far the level may be behind its share at any moment.
    slack: Nanos,
    /// By how much an application's time on other CPUs can multiply its charge here.
    slowdown: u32,
    /// The group that was last asked about, and the sum of its threads' weights.
    threads: Option<(u8, u32)>,
}

impl<'a, S: Store, T: Tree> Rounds<'a, S, T> {
    /// Those of `level` on a machine with so many `cpus`, and a `tick` of that length.
    pub fn new(
        (queue, level): (&'a RunQueue<S, T>, Level),
        cpus: u32,
        tick: Nanos,
        cpu: &impl CpuView,
    ) -> Self {
        Self {
            queue,
            level,
            turn: (cpu.quantum().0 + tick).max(LEAST_DONATION),
            slack: (queue.epoch().demand().epoch() + tick).scaled(2, 1),
            slowdown: cpus.min(MOST_SLOWDOWN),
            threads: None,
        }
    }

    /// The time in which the level gets `service`.
    pub fn at_its_share(&self, service: Nanos) -> Nanos {
        let share = self.queue.epoch().demand().share(self.level);
        (service + self.slack).scaled(WHOLE, share.max(1))
    }

    /// The round of `entity`. It is cheap for any number of one group's tasks in a row.
    pub fn of(
        &mut self,
        entity: &Entity<T::Node>,
        grade_of: impl Fn(&T::Task) -> Grade,
    ) -> Option<Nanos> {
        let (position, queue) = (entity.position?, &self.queue.queues[self.level]);
        let group = queue.group(position.group)?;
        let weights = match self.threads {
            Some((number, weights)) if number == position.group => weights,
            _ => {
                let favours = group
                    .threads
                    .iter()
                    .take(MOST_READ)
                    .map(|(_, task)| grade_of(task).favour);
                let extra =
                    favours.map(|it| Weight::FULL.favoured(it).0.saturating_sub(Weight::FULL.0));
                let plain = group.len.saturating_mul(Weight::FULL.0.into());
                extra.map(u32::from).fold(plain, u32::saturating_add)
            }
        };
        self.threads = Some((position.group, weights));

        // A task may be ahead of its peers because it ran for a frame without preemption. A greater lead
        // excuses no more waiting, since a virtual time that has gone wrong is a likely cause of a stall.
        let lead = |ours: VirtualTime, first: Option<VirtualTime>, most: Nanos| {
            first.map_or(Nanos::ZERO, |first| ours.ahead_of(first).min(most))
        };
        let sibling = group.first_sibling(position.key);
        let behind = lead(entity.pace.virtual_time(), sibling, FRAME);
        let mut own = to_advance(behind, weights) + self.turn.scaled(group.len, 1);
        if group.members.front > 0 && !position.sets.front && self.level < Level::Played {
            // The front threads may take as much again.
            own += own;
        }

        let charged = |time: Nanos| advance(time.scaled(self.slowdown, 1), weight_of(group));
        let peer = queue.first_peer(position.group);
        let behind = lead(group.pace.virtual_time(), peer, charged(FRAME));
        let all = queue.active().map(weight_of).fold(0, u32::saturating_add);
        let peers = to_advance(behind + charged(own), all.saturating_sub(weight_of(group)));
        let overruns = self.turn.scaled(queue.applications().saturating_sub(1), 1);
        Some(self.at_its_share(own + peers + overruns))
    }
}
