// SPDX-License-Identifier: GPL-2.0

//! A kernel's run queues, and their locks.

use super::cpu::Cpus;
use crate::policy::{
    cpu::{
        group::{Entity, Tree},
        run_queue::RunQueue,
        shares::Ordinary,
    },
    level::Levels,
    state::cpu::CpuState,
    units::Nanos,
    Store,
};
use core::ops::{Deref, DerefMut};

/// The rest of an rq, at one moment.
#[derive(Clone, Copy)]
pub struct Snapshot {
    /// The scheduler's clock.
    pub clock: Nanos,
    /// The CPU time that tasks have had.
    pub task_clock: Nanos,
    /// The fair class's work.
    pub ordinary: Ordinary,
}

/// What a test has asked the class never to pick, so that the watchdog has a stall to find.
#[derive(Clone, Copy, Default)]
pub struct Fault {
    /// Whole levels.
    pub levels: Levels,
    /// One task.
    pub tid: Option<i32>,
}

/// The run queue of the kernel `M`.
pub type QueueOf<M> = RunQueue<<M as Queues>::Store, <M as Queues>::Tree>;
/// A thread's part in it.
pub type EntityOf<M> = Entity<<<M as Queues>::Tree as Tree>::Node>;

/// Proof that a CPU's rq lock is held, with interrupts off.
pub trait Rq<M: Queues> {
    /// Whose it is.
    fn cpu(&self) -> M::Cpu;

    /// What other CPUs may see too.
    fn shared<'m>(&self, machine: &'m M) -> &'m CpuState<M::Word>;

    /// The clocks, as they were last updated, and the fair class's work.
    fn snapshot(&self) -> Snapshot;

    /// The run queue.
    fn peek(&self) -> &QueueOf<M>;

    /// The run queue, to change.
    fn queue(&mut self) -> &mut QueueOf<M>;

    /// `task`'s part in the run queue, if it is queued here.
    fn peek_entity<'a>(&'a self, task: &'a M::Task) -> Option<impl Deref<Target = EntityOf<M>>>;

    /// Calls `f` with `task`'s part in the run queue, if `task` belongs to this CPU.
    fn with_entity<R>(
        &mut self,
        task: M::Held<'_>,
        f: impl FnOnce(&mut QueueOf<M>, &mut EntityOf<M>) -> R,
    ) -> Option<R>;

    /// Calls `f` with the running task, if that is of HuC's class.
    fn with_running<R>(
        &mut self,
        f: impl FnOnce(&M::Task, &mut QueueOf<M>, &mut EntityOf<M>) -> R,
    ) -> Option<R>;

    /// Whether `task`, which is of HuC's class, is the running one.
    fn is_running(&self, task: &M::Task) -> bool;

    /// The task of the fair class that ran longest ago.
    fn longest_waiting_ordinary(&self) -> Option<M::TaskRef>;

    /// The one that last ran, or was queued if that is later.
    fn latest_ordinary(&self) -> Option<M::TaskRef>;

    /// Visits at `most` so many tasks of the fair class.
    fn for_each_ordinary(&self, most: usize, visit: impl Fn(&M::Task));

    /// Makes the CPU pick again, as soon as it can.
    fn resched(&mut self);

    /// Makes the CPU pick again after `delay` at the latest.
    fn resched_within(&mut self, delay: Nanos);

    /// Has the waiting tasks offered to other CPUs once the context switch under way is done.
    fn push_soon(&mut self);

    /// Moves `task` to `to`, if it is still waiting here and may go. This calls back into the class.
    fn move_task(&mut self, task: &M::Task, to: &mut M::Rq<'_>) -> bool;
}

/// The part of a kernel that has run queues.
pub trait Queues: Cpus {
    /// The memory for tables.
    type Store: Store;
    /// An ordered map of tasks.
    type Tree: Tree<Task = Self::Task>;
    /// A locked rq.
    type Rq<'lock>: Rq<Self>;
    /// One whose holder lets us drop the lock and take it again.
    type Unpinned<'lock>: DerefMut<Target = Self::Rq<'lock>>;
    /// A task that the scheduler has passed to a callback, and whose CPU cannot change during that.
    type Held<'a>: Copy + Deref<Target = Self::Task>;

    /// Runs `f` under `cpu`'s lock, with its clock up to date. No rq lock may be held already.
    fn with_rq<R>(&self, cpu: Self::Cpu, f: impl FnOnce(&mut Self::Unpinned<'_>) -> R)
        -> Option<R>;

    /// Runs `f` under the lock of `first` and that of another `cpu`. Taking them in order may drop
    /// the first.
    fn with_second<R>(
        &self,
        first: &mut Self::Unpinned<'_>,
        cpu: Self::Cpu,
        f: impl FnOnce(&mut Self::Rq<'_>, &mut Self::Rq<'_>) -> R,
    ) -> Option<R>;

    /// Always `None` in a kernel that is not for tests.
    fn fault(&self) -> Option<Fault>;
}
