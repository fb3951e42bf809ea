// SPDX-License-Identifier: GPL-2.0

//! A kernel's tasks and processes.

use crate::policy::{
    class::{application::Desktop, grade::Stock},
    cpu::placement::Need,
    standing::loan::Context,
    state::{process::Process, thread::Thread},
    stutter::incident::{Cause, Identity},
    units::{Nanos, NodeId},
};
use core::ops::Deref;

/// A scheduling class.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[allow(missing_docs)]
pub enum Class {
    Deadline,
    /// The stop class too.
    Realtime,
    Huc,
    Fair,
    Ext,
    Idle,
}

/// What the user has asked for a task.
#[derive(Clone, Copy)]
pub struct Params {
    /// Its policy is `SCHED_NORMAL`.
    pub is_normal: bool,
    /// Its nice value, with any priority inheritance. `SCHED_IDLE` counts as the highest.
    pub nice: i32,
}

impl Params {
    /// Whether the user has asked for the task to stay out of the way.
    #[inline]
    pub fn is_niced(self) -> bool {
        !self.is_normal || self.nice > 0
    }
}

/// What may be read of a task without a lock.
pub trait Task {
    /// A CPU.
    type Cpu;

    /// Its number.
    fn tid(&self) -> i32;

    /// That of its process's first thread.
    fn leader(&self) -> i32;

    /// The class that it is in.
    fn class(&self) -> Class;

    /// Cheaper than [`Self::class`].
    fn is_fair(&self) -> bool;

    /// The CPU that it is queued on, or last ran on.
    fn cpu(&self) -> Self::Cpu;

    /// The number of CPUs that it is allowed on.
    fn cpu_count(&self) -> u32;

    /// Whether it is running or waiting for a CPU.
    fn is_runnable(&self) -> bool;

    /// A number that a lock may keep of it after it has gone. It is not to be shown to user space.
    fn tag(&self) -> i32;

    /// How often it has left a CPU.
    fn switches(&self) -> u64;

    /// Whether it is a kernel thread.
    fn is_kthread(&self) -> bool;

    /// Whether its process has no other thread.
    fn is_only_thread(&self) -> bool;

    /// A number that only the tasks of its process session and its cgroup have.
    fn session(&self) -> u64;

    /// Its CPU time, as of the last tick or switch.
    fn time_run(&self) -> Nanos;

    /// The time for which it has waited for a CPU, in the waits that have ended.
    fn time_waited(&self) -> Nanos;

    /// What it asks of a CPU.
    fn need(&self) -> Need;

    /// How often it has left a CPU to sleep.
    fn sleeps(&self) -> u64;

    /// While it sleeps: what it has slept for, unless it chose to, and for how long.
    fn sleep(&self) -> (Option<Cause>, Nanos);

    /// The time for which `cpu.max` has held its groups, in the holds that have ended.
    fn time_throttled(&self) -> Nanos;

    /// Its process's.
    fn identity(&self) -> Identity;
}

/// Proof that a task's `pi_lock` is held, which keeps its class, parameters and cgroup as they are.
/// Its rq lock may be held as well.
pub trait PiLocked: Copy + Deref {
    /// What the user has asked for it.
    fn params(self) -> Params;

    /// Whether it sleeps as one does for another process, and not for a lock in the kernel.
    fn sleeps_interruptibly(self) -> bool;

    /// Whether it is being forked, and has yet to get its first class.
    fn is_new(self) -> bool;

    /// Whether it is on a run queue, or was a moment ago.
    fn is_queued(self) -> bool;

    /// Whether `cpu.max`, `cpu.idle` or a cookie for core scheduling applies to it.
    fn is_limited(self) -> bool;

    /// A number for the group whose weight it would share in the fair class, and what that would give it.
    fn stock(self) -> (u64, Stock);
}

/// What HuC keeps for a thread of the kernel `M`.
pub type ThreadOf<M> = Thread<<M as Desktop>::Word, <M as Tasks>::ProcessRef>;

/// The part of a kernel that has tasks.
pub trait Tasks: Context + Desktop + Sized + 'static {
    /// A CPU.
    type Cpu: Copy + Eq;
    /// A thread.
    type Task: Task<Cpu = Self::Cpu>;
    /// A counted reference to one.
    type TaskRef: Deref<Target = Self::Task> + for<'a> From<&'a Self::Task>;
    /// A task under its `pi_lock`.
    type PiLocked<'a>: PiLocked<Target = Self::Task>;
    /// The same while no rq lock is held, so that the task can be moved to another class.
    type Movable<'a>: Copy + Deref<Target = Self::PiLocked<'a>>;
    /// A process.
    type Process: Process<Self::Word>;
    /// A counted reference to one.
    type ProcessRef: Clone + Deref<Target = Self::Process>;
    /// Names a user.
    type User: Copy + Eq;

    /// HuC's state, which a task lacks if there was no memory for it.
    fn thread(task: &Self::Task) -> Option<&ThreadOf<Self>>;

    /// Whose `task` is.
    fn user(task: &Self::Task) -> Self::User;

    /// Runs `f` on the task `pid`, if there is one. It must not sleep.
    fn with_task<R>(&self, pid: i32, f: impl FnOnce(&Self::Task) -> Option<R>) -> Option<R>;

    /// Visits the oldest so many threads of a leader's process, or with `None` every thread that has
    /// a PID. That may take ticks, so `visit` gets the kernel anew each time. It must not sleep.
    fn for_each_thread(&self, of: Option<(&Self::Task, usize)>, visit: impl Fn(&Self::Task, &Self));

    /// Runs `f` under the task's `pi_lock`. No scheduler lock may be held already.
    fn with_pi_lock<R>(&self, task: &Self::Task, f: impl FnOnce(Self::Movable<'_>) -> R) -> R;

    /// Moves a task of the fair class or HuC's into one of the two, or queues it afresh in the one
    /// that it is in.
    fn set_promoted(&self, task: Self::Movable<'_>, promoted: bool);

    /// The process that `task` is a thread of.
    #[inline]
    fn process(task: &Self::Task) -> Option<&Self::Process> {
        Self::thread(task).map(|thread| &*thread.process)
    }

    /// Runs `f` on a process and its leader, unless it has been reaped. It must not sleep.
    fn with_process<R>(
        &self,
        id: NodeId,
        f: impl FnOnce(&Self::Process, &Self::Task) -> R,
    ) -> Option<R> {
        self.with_task(id.pid(), |leader| {
            let process = Self::process(leader).filter(|process| process.id == id)?;
            Some(f(process, leader))
        })
    }
}
