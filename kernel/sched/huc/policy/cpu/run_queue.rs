// SPDX-License-Identifier: GPL-2.0

//! One CPU's decisions: what the scheduling class does at each of its callbacks.

use super::{
    epoch::{Epoch, Occupant, Turn},
    group::{self, Entity, Position, Tree},
    placement::Census,
    quantum::Quantum,
    queue::Queue,
    shares::{Demand, Ordinary, Settings, Stake},
};
use crate::policy::{
    class::{
        application::Desktop,
        grade::{Grade, Weight},
    },
    event::Event,
    level::{Level, Levels, PerLevel},
    tuning::{LEAST_DONATION, SPIN, STUCK},
    units::Nanos,
    Store,
};

/// What a run queue needs to know of its CPU.
pub trait CpuView: Desktop {
    /// The time that this CPU's tasks have had.
    fn task_clock(&self) -> Nanos;

    /// The fair class's work here.
    fn ordinary(&self) -> Ordinary;

    /// Whether some of that is not busy, and cannot leave the fair class.
    fn is_spared(&self) -> bool;

    /// The tunables of the epoch.
    fn settings(&self) -> Settings;

    /// The full quantum.
    fn quantum(&self) -> Quantum;
}

/// The tasks of HuC's class on one CPU.
pub struct RunQueue<S: Store, T> {
    /// The CPU's number.
    number: u32,
    pub(super) queues: PerLevel<Queue<S, T>>,
    /// The levels whose queues are not empty.
    occupied: Levels,
    census: Census,
    /// An empty level's stays as it last was: its debt is still being paid, or a server works for it.
    stakes: PerLevel<Stake>,
    epoch: Epoch,
}

impl<S: Store, T: Tree> RunQueue<S, T> {
    /// Makes the run queue of the CPU `number`.
    pub fn new(number: u32) -> Option<Self> {
        Some(Self {
            number,
            queues: PerLevel::try_new(Queue::new)?,
            occupied: Levels::EMPTY,
            census: Census::default(),
            stakes: PerLevel::default(),
            epoch: Epoch::default(),
        })
    }

    /// The epoch, as of the last [`Self::sync`].
    #[inline]
    pub fn epoch(&self) -> &Epoch {
        &self.epoch
    }

    /// The levels that have tasks.
    #[inline]
    pub fn occupied(&self) -> Levels {
        self.occupied
    }

    /// The number of tasks at `level`.
    #[inline]
    pub fn len(&self, level: Level) -> u32 {
        self.queues[level].len
    }

    /// What other CPUs need to know of this one.
    #[inline]
    pub fn census(&self) -> Census {
        self.census
    }

    /// The census as it would be without `entity`.
    pub fn census_without(&self, entity: &Entity<T::Node>) -> Census {
        let group = |position: Position| {
            Some((position, self.queues[position.level].group(position.group)?))
        };
        entity
            .position
            .and_then(group)
            .map_or(self.census, |(position, group)| {
                let queue = &self.queues[position.level];
                let alone = (group.len == 1).then_some(group.grade.account);
                let applications = queue.applications().saturating_sub(alone.is_some().into());
                self.census.with(
                    position.level,
                    queue.len.saturating_sub(1),
                    applications,
                    alone,
                )
            })
    }

    /// Whether there is more than one task.
    #[inline]
    pub fn is_shared(&self) -> bool {
        self.occupied.is_contended() || self.occupied.first().is_some_and(|only| self.len(only) > 1)
    }

    /// The tasks at `level`: of each application, the `each` that are to run next.
    #[inline]
    pub fn tasks(&self, level: Level, each: usize) -> impl Iterator<Item = &T::Task> {
        let groups = self.queues[level].active();
        groups.flat_map(move |group| group.threads.iter().take(each).map(|(_, task)| task))
    }

    /// Brings the epoch up to the CPU's clock. Follows every change to the queues.
    #[inline]
    pub fn sync(&mut self, cpu: &impl CpuView) {
        let ordinary = cpu.ordinary();
        let demand = Demand {
            backlog: self.occupied.with(Level::Other, ordinary.has_work),
            settings: cpu.settings(),
            ordinary,
            is_spared: cpu.is_spared(),
            stakes: self.stakes,
        };
        self.epoch.advance(cpu.task_clock(), demand);
    }

    /// Follows a change to the applications at `level`.
    #[inline]
    fn restake(&mut self, level: Level) {
        if let Some(stake) = self.queues[level].restake() {
            self.stakes[level] = stake;
        }
    }

    /// Queues `task`, which has just woken or not.
    #[inline]
    pub fn enqueue(
        &mut self,
        (task, entity): (&T::Task, &mut Entity<T::Node>),
        grade: Grade,
        wakeup: bool,
        cpu: &impl CpuView,
    ) -> Option<()> {
        let Grade { level, sets, .. } = grade;
        if self.occupied == Levels::EMPTY {
            // Who has the CPU was not followed meanwhile. The pick that ends this wait will tell.
            self.epoch.occupy(Occupant::Above);
        }
        let (queue, quantum) = (&mut self.queues[level], cpu.quantum());
        let number = queue.find(grade, entity.last_group);
        let group = queue.group_mut(number)?;
        cpu.count_if(group.grade.account != grade.account, Event::GroupShared);
        // A number that no other group of any CPU has.
        let place = (self.number << 16) | ((level as u32) << 8) | u32::from(number);
        let key = group.insert((task, entity), (sets, wakeup), (place, quantum), cpu)?;
        group.regrade(grade);
        let first = (group.len == 1).then_some(group.grade.account);
        if first.is_some() {
            queue.activate(number, quantum);
        }
        queue.len = queue.len.saturating_add(1);
        self.census = self
            .census
            .with(level, queue.len, queue.applications(), first);
        self.occupied = self.occupied.with(level, true);
        self.restake(level);
        self.sync(cpu);

        entity.position = Some(Position {
            level,
            group: number,
            key,
            sets,
        });
        (entity.last_group, entity.waiting_since) = (number, self.epoch.elapsed());
        if wakeup {
            let is_proxy =
                cpu.count_if(grade.proxy && level < Level::Probation, Event::ProxyWakeup);
            entity.proxy = cpu.settings().epoch.scaled(is_proxy.into(), 1);
            entity.spun = Nanos::ZERO;
            self.epoch.wake(level);
        }
        Some(())
    }

    /// Takes a task off its queue.
    #[inline]
    pub fn dequeue(&mut self, entity: &mut Entity<T::Node>, cpu: &impl CpuView) -> Option<()> {
        let position = entity.position.take()?;
        let (queue, quantum) = (&mut self.queues[position.level], cpu.quantum());
        let group = queue.group_mut(position.group)?;
        group.remove(entity, position, quantum, cpu);
        let last = (group.len == 0).then_some(group.grade.account);
        if last.is_some() {
            queue.deactivate(position.group, quantum);
        }
        queue.len = queue.len.saturating_sub(1);
        self.census = self
            .census
            .with(position.level, queue.len, queue.applications(), last);
        self.occupied = self.occupied.with(position.level, queue.len > 0);
        self.restake(position.level);
        self.sync(cpu);
        Some(())
    }

    /// The running task, which has `grade` now, has had `time`.
    #[inline]
    pub fn charge(
        &mut self,
        entity: &mut Entity<T::Node>,
        grade: Grade,
        time: Nanos,
        cpu: &impl CpuView,
    ) {
        group::meter(grade, time, cpu);
        entity.ran += time;
        entity.since_yield += time;
        entity.proxy = entity.proxy - time;
        entity.waiting_since = self.epoch.elapsed();
        self.advance_pace(entity, grade, time, cpu);
    }

    #[inline]
    fn advance_pace(
        &mut self,
        entity: &mut Entity<T::Node>,
        grade: Grade,
        time: Nanos,
        cpu: &impl CpuView,
    ) -> Option<()> {
        let position = entity.position?;
        let queue = &mut self.queues[position.level];
        let group = queue.group_mut(position.group)?;
        group.charge((entity, position), time, grade, cpu);
        let has_changed = grade.level == position.level && grade != group.grade;
        if has_changed {
            group.regrade(grade);
        }
        queue.follow();
        if has_changed {
            self.restake(position.level);
        }
        Some(())
    }

    /// How soon `woken` should take the CPU from `running`, which woke it with a message `by_itself`.
    /// Gives `None` if the tick is to decide.
    ///
    /// A sender that has only just got the CPU is usually about to sleep, and a server answers all its
    /// clients without a switch after each. So it keeps the CPU from a peer for a quantum, and from a
    /// server of its level, or from output, for a grain. No other earlier level waits for it.
    #[inline]
    pub fn preempts(
        &self,
        woken: Woken,
        running: &mut Entity<T::Node>,
        by_itself: bool,
        quantum: Quantum,
    ) -> Option<Nanos> {
        // Whoever sends a message has got somewhere, and is no longer spinning.
        running.spun = running.spun.scaled((!by_itself).into(), 1);
        let (theirs, Some(ours)) = (woken.position?, running.position) else {
            return Some(Nanos::ZERO);
        };
        let delay = (quantum.grain() - running.ran).scaled(by_itself.into(), 1);
        match theirs.level {
            level if level == ours.level => {}
            Level::Output if ours.level == Level::Probation && !woken.proxy => return Some(delay),
            level => return (level < ours.level).then_some(Nanos::ZERO),
        }
        let pace =
            |position: Position| Some(&self.queues[position.level].group(position.group)?.pace);
        running.overtaken |= match theirs.group == ours.group {
            true => woken.pace.preempts(&running.pace, quantum),
            false => (pace(theirs).zip(pace(ours))).is_some_and(|(a, b)| a.preempts(b, quantum)),
        };
        let is_server = || {
            let group = self.queues[theirs.level].group(theirs.group);
            group.is_some_and(|it| it.grade.weight == Weight::MOST)
        };
        let is_sending = by_itself && running.ran < quantum.0;
        let goes_on = delay > Nanos::ZERO || (is_sending && !is_server());
        (running.overtaken && !goes_on).then_some(Nanos::ZERO)
    }

    /// Moves the running task to the place that it has earned. Comes before another is picked.
    #[inline]
    pub fn reposition(&mut self, task: &T::Task, entity: &mut Entity<T::Node>) {
        let position = entity.position;
        if let Some(group) =
            position.and_then(|position| self.queues[position.level].group_mut(position.group))
        {
            group.reposition(task, entity);
        }
    }

    /// Chooses the level to run.
    #[inline]
    pub fn turn(&mut self, cpu: &impl CpuView) -> Option<Turn> {
        self.sync(cpu);
        self.epoch.turn(cpu)
    }

    /// Gives the CPU to `level`, and returns its next task.
    #[inline]
    pub fn pick(&mut self, level: Level) -> Option<&T::Task> {
        self.epoch.occupy(Occupant::Level(level));
        self.next_at(level)
    }

    /// The task that is to run next at `level`.
    #[inline]
    pub fn next_at(&self, level: Level) -> Option<&T::Task> {
        let (_, task) = self.queues[level].first()?.threads.iter().next()?;
        Some(task)
    }

    /// If `level` has several applications: the next task of the `n`th, counting round and round.
    #[inline]
    pub fn peer_at(&self, level: Level, n: u32) -> Option<&T::Task> {
        let queue = &self.queues[level];
        let count = Some(queue.applications()).filter(|&count| count > 1)?;
        let group = queue.active().nth(n.checked_rem(count)? as usize)?;
        let (_, task) = group.threads.iter().next()?;
        Some(task)
    }

    /// Like [`Self::pick`], but never one that is `ignored`. Only a test of the watchdog has any such.
    pub fn pick_except(
        &mut self,
        level: Level,
        ignored: impl Fn(&T::Task) -> bool,
    ) -> Option<&T::Task> {
        self.epoch.occupy(Occupant::Level(level));
        let mut best = None;
        for group in self.queues[level].active() {
            let time = group.pace.virtual_time();
            let next = group.threads.iter().find(|(_, task)| !ignored(task));
            if next.is_some() && best.is_none_or(|(best, _)| time < best) {
                best = next.map(|(_, task)| (time, task));
            }
        }
        best.map(|(_, task)| task)
    }

    /// A task of another class has the CPU.
    pub fn pass_over(&mut self, occupant: Occupant, cpu: &impl CpuView) {
        self.sync(cpu);
        self.epoch.occupy(occupant);
    }

    /// The task is to run.
    #[inline]
    pub fn set_next(&mut self, entity: &mut Entity<T::Node>) {
        (entity.ran, entity.overtaken) = (Nanos::ZERO, false);
        self.occupy(entity);
    }

    #[inline]
    fn occupy(&mut self, entity: &Entity<T::Node>) {
        if let Some(level) = entity.level() {
            self.epoch.occupy(Occupant::Level(level));
            if entity.proxy > Nanos::ZERO {
                self.epoch.occupy_as_proxy();
            }
        }
    }

    /// The tick has found the task running. Says whether to pick again.
    pub fn tick(&mut self, entity: &mut Entity<T::Node>, grade: Grade, cpu: &impl CpuView) -> bool {
        let out_of_turn = self.turn(cpu).map(|turn| turn.level) != entity.level();
        self.occupy(entity);
        let done = entity.ran >= cpu.quantum().at(grade.weight) || entity.overtaken;
        let again = out_of_turn || (done && entity.level().is_some_and(|it| self.len(it) > 1));
        if again {
            (entity.ran, entity.overtaken) = (Nanos::ZERO, false);
        }
        again
    }

    /// The running task yields: to a thread of its own application if there is one, or else to the
    /// next application. Says whether it is stuck in a spin.
    ///
    /// A short spin may be for the GPU, where no task can help. A long one may be for a task of some
    /// later level, which would get no more than that level's share, so the spinner gives it its turn.
    pub fn yield_cpu(
        &mut self,
        entity: &mut Entity<T::Node>,
        grade: Grade,
        cpu: &impl CpuView,
    ) -> bool {
        self.sync(cpu);
        entity.spun = match core::mem::take(&mut entity.since_yield) {
            time if time < SPIN => entity.spun + time,
            _ => Nanos::ZERO,
        };
        let spins = entity.spun >= STUCK;
        let Some(position) = entity.position else {
            return false;
        };
        let queue = &mut self.queues[position.level];
        let peer = queue.first_peer(position.group);
        let Some(group) = queue.group_mut(position.group) else {
            return false;
        };
        if let Some(sibling) = group.first_sibling(position.key) {
            entity.pace.fall_behind(sibling);
            group.follow(entity, position);
            return false;
        }
        let time = cpu.quantum().at(grade.weight).max(LEAST_DONATION);
        if spins && self.epoch.donate(position.level, time) {
            cpu.count(Event::Donation);
            self.advance_pace(entity, grade, time, cpu);
        } else if let Some(peer) = peer {
            group.pace.fall_behind(peer);
            queue.follow();
        }
        spins
    }
}

/// What [`RunQueue::preempts`] needs of the task that has woken.
#[derive(Clone, Copy)]
pub struct Woken {
    position: Option<Position>,
    pace: super::quantum::Pace,
    proxy: bool,
}

impl Woken {
    /// Takes that from `entity`.
    #[inline]
    pub fn of<N>(entity: &Entity<N>) -> Self {
        Self {
            position: entity.position,
            pace: entity.pace,
            proxy: entity.proxy > Nanos::ZERO,
        }
    }
}
