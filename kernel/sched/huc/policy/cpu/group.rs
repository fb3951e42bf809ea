// SPDX-License-Identifier: GPL-2.0

//! The threads that one application has at one level of one CPU, in order of virtual time.
//!
//! The running thread stays in its group, at the place that it had when it was picked.

use super::quantum::{Floor, Pace, Quantum, VirtualTime};
use crate::policy::{
    class::{
        application::{Desktop, Sets},
        grade::{Grade, Stock, Weight},
    },
    event::Event,
    level::Level,
    tuning::{CROWD, MOST_CARRIED, MOST_SLOWDOWN},
    units::Nanos,
    Word,
};
use core::cell::Cell;

/// A place in a group: a virtual time, and the task's name to break ties.
pub type Key = (VirtualTime, usize);

/// An ordered map of tasks that allocates nothing, since each task brings its own node.
pub trait Tree: Default {
    /// A task.
    type Task;
    /// The memory for one entry.
    type Node;

    /// A number that no other task has.
    fn name(task: &Self::Task) -> usize;

    /// Adds `task`.
    fn insert(&mut self, key: Key, task: &Self::Task, node: Self::Node);

    /// Takes a task out.
    fn remove(&mut self, key: Key) -> Option<Self::Node>;

    /// The tasks, from the least key.
    fn iter(&self) -> impl Iterator<Item = (Key, &Self::Task)>;
}

/// Where a task is queued.
#[derive(Clone, Copy, Debug)]
pub(super) struct Position {
    pub(super) level: Level,
    /// The number of its group within the level.
    pub(super) group: u8,
    pub(super) key: Key,
    pub(super) sets: Sets<bool>,
}

/// A thread's part in a run queue.
pub struct Entity<N> {
    /// Its node while it is not queued.
    spare: Option<N>,
    pub(super) position: Option<Position>,
    /// The group that it was last in, where the search for its application's begins.
    pub(super) last_group: u8,
    pub(super) pace: Pace,
    /// How much of its quantum it has used.
    pub(super) ran: Nanos,
    /// Since it was picked, a peer has woken that should run before it.
    pub(super) overtaken: bool,
    /// Its CPU time since it last yielded.
    pub(super) since_yield: Nanos,
    /// That of its present spin, up to that yield.
    pub(super) spun: Nanos,
    /// For how much more CPU time it is taken to work for the task on probation that woke it.
    pub(super) proxy: Nanos,
    /// When it was last queued or running, by the epoch's clock.
    pub waiting_since: Nanos,
    /// What the watchdog has seen of its present wait.
    pub run_delay: Cell<RunDelay>,
}

/// A wait for a CPU, which goes on through any moves between queues.
#[derive(Clone, Copy, Debug, Default)]
pub struct RunDelay {
    /// The task's CPU time. When that changes, the wait has ended.
    pub ran: Nanos,
    /// [`Entity::waiting_since`]. When only that changes, the task has joined another queue.
    pub since: Nanos,
    /// How much of the wait was seen in earlier queues.
    pub earlier: Nanos,
    /// Its whole length, when it was last seen.
    pub length: Nanos,
    /// Once it is long: when the task's last round began, by the epoch's clock, and its length.
    pub last_round: Option<(Nanos, Nanos)>,
}

impl<N> Entity<N> {
    /// That of a thread which has never been queued.
    pub fn new(node: N) -> Self {
        Self {
            spare: Some(node),
            position: None,
            last_group: 0,
            pace: Pace::default(),
            ran: Nanos::ZERO,
            overtaken: false,
            since_yield: Nanos::SECOND,
            spun: Nanos::ZERO,
            proxy: Nanos::ZERO,
            waiting_since: Nanos::ZERO,
            run_delay: Cell::default(),
        }
    }

    /// The level that it is queued at.
    #[inline]
    pub fn level(&self) -> Option<Level> {
        self.position.map(|position| position.level)
    }
}

pub(super) struct Group<T> {
    /// That of the thread which was last queued or charged. Its account is the group's.
    pub(super) grade: Grade,
    /// The application's progress against the others of the level.
    pub(super) pace: Pace,
    pub(super) threads: T,
    /// The number of `threads`.
    pub(super) len: u32,
    /// How many of the threads are in each set, which is at most `len`.
    pub(super) members: Sets<u32>,
    /// The application's group in the fair class, or zero, as of when it got its first thread.
    pub(super) kin: u64,
    /// The part of its weight, out of [`Stock::EQUAL`], that others of that group in the queue leave it.
    pub(super) part: u32,
    floor: Floor,
    /// CPU time that has not been flushed to the application's shared counts, and each set's part of it.
    unflushed: (Nanos, Sets<Nanos>),
    /// The application's total at the last flush, unless the group has been empty since.
    total: Option<u64>,
    /// There has been a flush since the group was last empty.
    flushed: bool,
    /// What the application has used on other CPUs meanwhile, and has yet to be charged for here.
    elsewhere: Nanos,
    /// How far it was behind its peers when it was emptied, if it is to keep that.
    credit: Nanos,
}

impl<T: Default> Default for Group<T> {
    fn default() -> Self {
        Self {
            grade: Grade::plain(Level::Other),
            pace: Pace::from_elsewhere(),
            threads: T::default(),
            len: 0,
            members: Sets::default(),
            kin: 0,
            part: Stock::EQUAL,
            floor: Floor::default(),
            unflushed: Default::default(),
            total: None,
            flushed: false,
            elsewhere: Nanos::ZERO,
            credit: Nanos::ZERO,
        }
    }
}

impl<T: Tree> Group<T> {
    /// Shared memory is written no more often than this, however often the threads switch.
    const FLUSH_AFTER: Nanos = Nanos::from_micros(500);

    /// Gives an empty group to the application of `grade`.
    pub(super) fn assign(&mut self, grade: Grade) {
        (self.grade, self.pace, self.unflushed) =
            (grade, Pace::from_elsewhere(), Default::default());
        (self.elsewhere, self.credit) = (Nanos::ZERO, Nanos::ZERO);
    }

    /// Joins its peers, having got its first thread.
    #[inline]
    pub(super) fn join(&mut self, floor: Floor, quantum: Quantum) {
        self.pace
            .join(0, floor, Quantum(quantum.0.max(self.credit)));
    }

    /// Leaves its peers, having lost its last thread. Its debt is forgiven, unless it is to keep that
    /// and its place against the peer at `rival`.
    #[inline]
    pub(super) fn leave(&mut self, floor: &mut Floor, rival: Option<VirtualTime>) {
        self.pace.leave(floor);
        match rival.map(|it| it.ahead_of(self.pace.virtual_time())) {
            Some(behind) => self.credit = behind.min(MOST_CARRIED),
            None => (self.elsewhere, self.credit) = (Nanos::ZERO, Nanos::ZERO),
        }
    }

    /// Its weight among the others of the level, while a thread of `grade` runs.
    #[inline]
    pub(super) fn turns_at(&self, grade: Grade) -> Weight {
        let turns = u32::from(grade.turns(self.len).0);
        Weight((turns.saturating_mul(self.part) / Stock::EQUAL).max(1) as u16)
    }

    /// Takes in what may change while a thread is queued.
    #[inline]
    pub(super) fn regrade(&mut self, grade: Grade) {
        if grade.account == self.grade.account {
            self.grade = grade;
        }
    }

    /// Adds a thread, unless it is queued already. `number` names the group among those of all CPUs.
    #[inline]
    pub(super) fn insert(
        &mut self,
        (task, entity): (&T::Task, &mut Entity<T::Node>),
        (sets, wakeup): (Sets<bool>, bool),
        (number, quantum): (u32, Quantum),
        desktop: &impl Desktop,
    ) -> Option<Key> {
        let node = entity.spare.take()?;
        entity.pace.join(number, self.floor, quantum);
        // Or a stream of siblings that are moved here would keep overtaking one that waits.
        let first = self.threads.iter().next().filter(|_| !wakeup);
        if let Some(((time, _), _)) = first {
            entity.pace.fall_behind(time);
        }
        let key = (entity.pace.virtual_time(), T::name(task));
        self.threads.insert(key, task, node);
        self.len = self.len.saturating_add(1);
        let application = desktop.application(self.grade.account);
        if self.len == 1 {
            self.kin = application.map_or(0, |it| it.group.get());
            // A thread that sleeps after each turn flushes only once in it, and would never be
            // charged for its siblings' time.
            let has_flushed = core::mem::take(&mut self.flushed);
            self.total = application.filter(|_| has_flushed).map(|it| it.total());
        }
        let first = self.ends(sets, 0);
        self.members.all = self.members.all.saturating_add(sets.all.into());
        self.members.front = self.members.front.saturating_add(sets.front.into());
        if let Some((first, application)) = first.zip(application) {
            application.wake(first, desktop.clock());
        }
        Some(key)
    }

    /// Those of `sets` that have so many `members`, if any has.
    #[inline]
    fn ends(&self, sets: Sets<bool>, members: u32) -> Option<Sets<bool>> {
        let all = sets.all && self.members.all == members;
        let front = sets.front && self.members.front == members;
        (all || front).then_some(Sets { all, front })
    }

    #[inline]
    pub(super) fn remove(
        &mut self,
        entity: &mut Entity<T::Node>,
        Position { key, sets, .. }: Position,
        quantum: Quantum,
        desktop: &impl Desktop,
    ) {
        entity.spare = self.threads.remove(key);
        entity.pace.leave(&mut self.floor);
        self.len = self.len.saturating_sub(1);
        if self.len == 0 {
            self.floor.rest(quantum);
            self.total = None;
        }
        let last = self.ends(sets, 1);
        self.members.all = self.members.all.saturating_sub(sets.all.into());
        self.members.front = self.members.front.saturating_sub(sets.front.into());
        if let Some((last, application)) = last.zip(desktop.application(self.grade.account)) {
            application.sleep(last, desktop.clock());
        }
    }

    /// The virtual time of the first thread but the one at `key`.
    #[inline]
    pub(super) fn first_sibling(&self, key: Key) -> Option<VirtualTime> {
        if self.len < 2 {
            return None;
        }
        let mut keys = self.threads.iter().map(|(key, _)| key);
        keys.find(|&other| other != key).map(|(time, _)| time)
    }

    /// Charges `time` to the thread at `position` and to the application.
    #[inline]
    pub(super) fn charge(
        &mut self,
        (entity, position): (&mut Entity<T::Node>, Position),
        time: Nanos,
        grade: Grade,
        desktop: &impl Desktop,
    ) {
        // However many helpers there are, front threads that rest get half of the application's time.
        let fronts = self.members.front;
        let helpers = self.len.saturating_sub(fronts);
        let own = match position.sets.front && position.level < Level::Played && helpers > fronts {
            true => time.scaled(fronts, helpers),
            false => time,
        };
        let before = entity.pace.virtual_time();
        entity.pace.charge(own, Weight::FULL.favoured(grade.favour));
        // Each sleeper wakes behind the floor, so a crowd of them would hold it still and keep a
        // sibling waiting until all had caught up. Among a few, it would only keep a brief one from preempting.
        if self.len > CROWD {
            let step = entity.pace.virtual_time().ahead_of(before);
            self.floor.advance(step.scaled(1, self.len));
        }
        self.follow(entity, position);

        let (all, by) = &mut self.unflushed;
        *all += time;
        by.all += time.scaled(position.sets.all.into(), 1);
        by.front += time.scaled(position.sets.front.into(), 1);
        let elsewhere = match *all >= Self::FLUSH_AFTER {
            true => self.flush(desktop),
            false => Nanos::ZERO,
        };
        self.pace.charge(time + elsewhere, self.turns_at(grade));
    }

    /// Brings the floor up to date after the running thread's virtual time has changed.
    #[inline]
    pub(super) fn follow(&mut self, running: &Entity<T::Node>, position: Position) {
        let own = running.pace.virtual_time();
        let sibling = self.first_sibling(position.key);
        self.floor.follow(sibling.map_or(own, |it| it.min(own)));
    }

    /// Adds the time here to the application's. Returns what to charge for its time elsewhere, by
    /// which applications share all CPUs and not each one.
    fn flush(&mut self, desktop: &impl Desktop) -> Nanos {
        let (time, by) = core::mem::take(&mut self.unflushed);
        let Some(application) = desktop.application(self.grade.account) else {
            return Nanos::ZERO;
        };
        let total = application.run(time, by, desktop.clock());
        self.flushed = true;
        if let Some(before) = self.total.replace(total) {
            let more = Nanos(total.wrapping_sub(before)) - time;
            self.elsewhere = (self.elsewhere + more).min(MOST_CARRIED);
        }
        let charged = self.elsewhere.min(time.scaled(MOST_SLOWDOWN - 1, 1));
        desktop.count_if(charged > Nanos::ZERO, Event::ChargedElsewhere);
        self.elsewhere = self.elsewhere - charged;
        charged
    }

    /// Moves the running thread to the place that its virtual time has earned.
    #[inline]
    pub(super) fn reposition(&mut self, task: &T::Task, entity: &mut Entity<T::Node>) {
        let Some(position) = &mut entity.position else {
            return;
        };
        let key = (entity.pace.virtual_time(), position.key.1);
        if key == position.key {
            return;
        }
        if let Some(node) = self.threads.remove(position.key) {
            self.threads.insert(key, task, node);
            position.key = key;
        }
    }
}

/// Puts a borrower's `time` on its application's meter.
#[inline]
pub(super) fn meter(grade: Grade, time: Nanos, desktop: &impl Desktop) {
    if let Some(application) = desktop
        .application(grade.account)
        .filter(|_| grade.borrowed)
    {
        application.meter.add(time.0);
    }
}
