// SPDX-License-Identifier: GPL-2.0

//! The lock of a CPU's `struct rq`, and the data that it protects.

use super::{cpu::Cpu, task::TaskExt};
use crate::{
    policy::{cpu::shares::Ordinary, units::Nanos},
    sched::state::{
        percpu::PerCpu,
        tree::{Entity, RunQueue},
    },
};
use core::{cell::UnsafeCell, marker::PhantomData, ops::Deref, ptr::NonNull};
use kernel::{bindings, sync::aref::ARef, task::Task, types::NotThreadSafe};

/// Data under an rq lock. Only [`Rq`] can open it.
pub(crate) struct RqOwned<T>(UnsafeCell<T>);

// SAFETY: The value is reached only through the `Rq` of one CPU at a time, by whichever thread holds
// that lock.
unsafe impl<T: Send> Sync for RqOwned<T> {}

impl<T> RqOwned<T> {
    pub(crate) const fn new(value: T) -> Self {
        Self(UnsafeCell::new(value))
    }
}

/// The rest of an rq, at one moment.
pub(crate) struct Snapshot {
    /// The scheduler's clock.
    pub(crate) clock: Nanos,
    /// The CPU time that tasks have had.
    pub(crate) task_clock: Nanos,
    pub(crate) ordinary: Ordinary,
}

/// A task that the scheduler has passed to a callback, and whose CPU cannot change during that.
#[derive(Clone, Copy)]
pub(crate) struct Held<'a>(&'a Task, NotThreadSafe);

impl<'a> Held<'a> {
    /// # Safety
    ///
    /// For `'a`, this thread must hold the rq lock of the task's CPU, and the task must be queued or
    /// running there, or be on its way into or out of the queue by this thread.
    #[inline]
    pub(crate) unsafe fn new(task: &'a Task) -> Self {
        Self(task, NotThreadSafe)
    }
}

impl Deref for Held<'_> {
    type Target = Task;

    #[inline]
    fn deref(&self) -> &Task {
        self.0
    }
}

/// Proof that a CPU's rq lock is held.
///
/// Safe code gets one only as the argument of a function that is generic over `'lock`. So it cannot
/// swap two of them, and keep the proof of a lock that has been dropped.
///
/// # Invariants
///
/// This thread holds the lock, with interrupts off, and `local` belongs to the same CPU as `raw`.
/// Any other `Rq` of that CPU is mutably borrowed by a call that has led here.
pub(crate) struct Rq<'lock> {
    raw: NonNull<bindings::huc_rq>,
    local: &'static PerCpu,
    lock: PhantomData<&'lock ()>,
}

impl Rq<'_> {
    /// Gives `None` before HuC is initialised, when its class has no tasks.
    ///
    /// # Safety
    ///
    /// `raw` must be part of an rq that meets the invariants for as long as the result lives.
    #[inline]
    pub(crate) unsafe fn from_raw(raw: *mut bindings::huc_rq) -> Option<Self> {
        // SAFETY: `raw` is valid, and `huc_init()` set its `cpu` to a possible one.
        let cpu = unsafe { Cpu::new_unchecked((*raw).cpu) };
        Some(Self {
            raw: NonNull::new(raw)?,
            local: PerCpu::of(cpu).filter(|local| local.cpu == cpu)?,
            lock: PhantomData,
        })
    }

    /// Runs `f` under `cpu`'s lock. No rq lock may be held already.
    pub(crate) fn with<R>(cpu: Cpu, f: impl FnOnce(&mut Unpinned<'_>) -> R) -> Option<R> {
        let mut flags = 0;
        // SAFETY: `cpu` is possible.
        let raw = unsafe { bindings::huc_rq_lock(cpu.number(), &mut flags) };
        // SAFETY: The lock is held, and not pinned, until after `f` has returned.
        let result = unsafe { Unpinned::from_raw(raw) }.map(|mut rq| f(&mut rq));
        // SAFETY: It was taken above.
        unsafe { bindings::huc_rq_unlock(raw, flags) };
        result
    }

    #[inline]
    pub(crate) fn cpu(&self) -> Cpu {
        self.local.cpu
    }

    /// What other CPUs may see too.
    #[inline]
    pub(crate) fn shared(&self) -> &'static PerCpu {
        self.local
    }

    #[inline]
    pub(crate) fn peek(&self) -> &RunQueue {
        // SAFETY: The lock is held, and the queue is changed only through `&mut self`.
        unsafe { &*self.local.queue.0.get() }
    }

    #[inline]
    pub(crate) fn queue(&mut self) -> &mut RunQueue {
        // SAFETY: The lock is held, and `self` is the only way to the queue while it is borrowed.
        unsafe { &mut *self.local.queue.0.get() }
    }

    /// The run queue and `task`'s part in it, if `task` belongs to this CPU.
    #[inline]
    pub(crate) fn entity<'a>(
        &'a mut self,
        task: Held<'a>,
    ) -> Option<(&'a mut RunQueue, &'a mut Entity)> {
        let thread = task.0.thread().filter(|_| task.cpu() == self.cpu())?;
        // SAFETY: The entity is under the lock of the task's CPU, which is this one and stays so.
        Some((self.queue(), unsafe { &mut *thread.entity.0.get() }))
    }

    /// `task`'s part in the run queue, if it is queued here.
    pub(crate) fn peek_entity<'a>(&'a self, task: &'a Task) -> Option<&'a Entity> {
        // SAFETY: The lock is held, and the task is valid.
        let is_here = unsafe { bindings::huc_rq_holds(self.raw.as_ptr(), task.as_ptr()) };
        let thread = task.thread().filter(|_| is_here)?;
        // SAFETY: A queued task changes its CPU only under this lock. Only `entity` lets the entity
        // change, and that needs `&mut self`.
        Some(unsafe { &*thread.entity.0.get() })
    }

    /// The clocks, as they were last updated, and the fair class's work.
    #[inline]
    pub(crate) fn snapshot(&self) -> Snapshot {
        let mut raw = bindings::huc_rq_snapshot::default();
        // SAFETY: The lock is held, and `raw` is writable.
        unsafe { bindings::huc_rq_take_snapshot(self.raw.as_ptr(), &mut raw) };
        Snapshot {
            clock: Nanos(raw.clock),
            task_clock: Nanos(raw.clock_task),
            ordinary: Ordinary {
                has_work: raw.fair_has_work,
                weight: raw.fair_weight,
                only_idle: raw.fair_only_idle,
            },
        }
    }

    /// Calls `f` with the running task, if that is of HuC's class.
    #[inline]
    pub(crate) fn with_running<R>(
        &mut self,
        f: impl FnOnce(&Task, &mut RunQueue, &mut Entity) -> R,
    ) -> Option<R> {
        // SAFETY: The lock is held, and keeps the task running until `f` has returned.
        let task = unsafe {
            let running = bindings::huc_rq_running(self.raw.as_ptr());
            Held::new(running.cast::<Task>().as_ref()?)
        };
        let (queue, entity) = self.entity(task)?;
        Some(f(&task, queue, entity))
    }

    /// The task of the fair class that ran longest ago.
    pub(crate) fn longest_waiting_ordinary(&self) -> Option<ARef<Task>> {
        // SAFETY: The lock is held, and keeps the task queued while the reference is taken.
        let task = unsafe {
            bindings::huc_rq_last_ordinary(self.raw.as_ptr())
                .cast::<Task>()
                .as_ref()
        };
        task.map(ARef::from)
    }

    /// Makes the CPU pick again, as soon as it can.
    #[inline]
    pub(crate) fn resched(&mut self) {
        // SAFETY: The lock is held.
        unsafe { bindings::huc_rq_resched(self.raw.as_ptr()) }
    }

    /// Makes the CPU pick again after `delay` at the latest.
    pub(crate) fn resched_within(&mut self, delay: Nanos) {
        // SAFETY: The lock is held.
        unsafe { bindings::huc_rq_resched_within(self.raw.as_ptr(), delay.0) }
    }

    /// Has frequency selection take HuC's class to be at least as busy here as it is on `cpu`.
    pub(crate) fn inherit_utilisation(&mut self, cpu: Cpu) {
        // SAFETY: The lock is held, and `cpu` is possible.
        unsafe { bindings::huc_rq_inherit_util(self.raw.as_ptr(), cpu.number()) }
    }

    /// Has the waiting tasks offered to other CPUs once the context switch under way is done.
    pub(crate) fn push_soon(&mut self) {
        // SAFETY: The lock is held.
        unsafe { bindings::huc_rq_push_soon(self.raw.as_ptr()) }
    }

    /// Whether `task`, which is of HuC's class, is the running one.
    #[inline]
    pub(crate) fn is_running(&self, task: &Task) -> bool {
        // SAFETY: The lock is held.
        task.as_ptr() == unsafe { bindings::huc_rq_running(self.raw.as_ptr()) }
    }

    /// Whether `task` is waiting here, and may be moved to `cpu`.
    fn can_move(&self, task: &Task, cpu: Cpu) -> bool {
        // SAFETY: The lock is held, `task` is valid and `cpu` is possible.
        unsafe { bindings::huc_rq_can_move(self.raw.as_ptr(), task.as_ptr(), cpu.number()) }
    }

    /// Moves `task` to `to`, if it still may be.
    pub(crate) fn move_task(&mut self, task: &Task, to: &mut Rq<'_>) -> bool {
        let movable = self.can_move(task, to.cpu());
        if movable {
            // SAFETY: Both locks are held and the task is waiting here. This calls back into the
            // class, which may open both queues, since both `Rq`s are borrowed.
            unsafe { bindings::huc_rq_move(self.raw.as_ptr(), to.raw.as_ptr(), task.as_ptr()) };
        }
        movable
    }
}

/// An rq lock that its holder lets us drop and take again.
pub(crate) struct Unpinned<'lock>(pub(crate) Rq<'lock>);

impl Unpinned<'_> {
    /// # Safety
    ///
    /// As for [`Rq::from_raw`], and the lock must not be pinned.
    #[inline]
    pub(crate) unsafe fn from_raw(raw: *mut bindings::huc_rq) -> Option<Self> {
        // SAFETY: The caller's guarantee.
        unsafe { Rq::from_raw(raw) }.map(Self)
    }

    /// Runs `f` under this lock and that of `cpu`. Taking them in order may drop this one.
    pub(crate) fn with_second<R>(
        &mut self,
        cpu: Cpu,
        f: impl FnOnce(&mut Rq<'_>, &mut Rq<'_>) -> R,
    ) -> Option<R> {
        if cpu == self.0.cpu() {
            return None;
        }
        let first = self.0.raw.as_ptr();
        // SAFETY: The first lock is held and may be dropped. `cpu` is possible, and another one.
        let second = unsafe { bindings::huc_rq_lock_second(first, cpu.number()) };
        // SAFETY: The second lock is held until after `f` has returned.
        let result = unsafe { Rq::from_raw(second) }.map(|mut other| f(&mut self.0, &mut other));
        // SAFETY: It was taken above.
        unsafe { bindings::huc_rq_unlock_second(first, second) };
        result
    }
}
