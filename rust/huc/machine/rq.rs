// SPDX-License-Identifier: GPL-2.0

//! The lock of a CPU's `struct rq`, and the data that it protects.

use super::task::attached;
use crate::{
    policy::{
        cpu::shares::Ordinary,
        machine::{
            rq::{self, Fault, Queues, Rq as _, Snapshot},
            task::Task as _,
        },
        state::cpu::CpuState,
        units::Nanos,
    },
    state::{
        context::Now,
        percpu::PerCpu,
        tree::{Entity, RunQueue, Tasks},
    },
    sys::{cpu::Cpu, system::Heap, word::Shared},
};
use core::{
    marker::PhantomData,
    mem::MaybeUninit,
    ops::{Deref, DerefMut},
    ptr::NonNull,
};
use kernel::{bindings, sync::aref::ARef, task::Task, types::NotThreadSafe};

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
    /// The task of the fair class that ran `latest`, or else longest ago.
    fn ordinary(&self, latest: bool) -> Option<ARef<Task>> {
        // SAFETY: The lock is held, and keeps the task queued while the reference is taken.
        let task = unsafe {
            let task = bindings::huc_rq_ordinary(self.raw.as_ptr(), latest);
            task.cast::<Task>().as_ref()
        };
        task.map(ARef::from)
    }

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
}

impl rq::Rq<Now> for Rq<'_> {
    #[inline]
    fn cpu(&self) -> Cpu {
        self.local.cpu
    }

    #[inline]
    fn shared<'m>(&self, _: &'m Now) -> &'m CpuState<Shared> {
        &self.local.state
    }

    #[inline]
    fn peek(&self) -> &RunQueue {
        // SAFETY: The lock is held, and the queue is changed only through `&mut self`.
        unsafe { &*self.local.queue.as_ptr() }
    }

    #[inline]
    fn queue(&mut self) -> &mut RunQueue {
        // SAFETY: The lock is held, and `self` is the only way to the queue while it is borrowed.
        unsafe { &mut *self.local.queue.as_ptr() }
    }

    #[inline]
    fn with_entity<R>(
        &mut self,
        task: Held<'_>,
        f: impl FnOnce(&mut RunQueue, &mut Entity) -> R,
    ) -> Option<R> {
        let attached = attached(&task).filter(|_| task.cpu() == self.cpu())?;
        // SAFETY: The entity is under the lock of the task's CPU, which is this one and stays so.
        Some(f(self.queue(), unsafe { &mut *attached.entity.as_ptr() }))
    }

    fn peek_entity<'a>(&'a self, task: &'a Task) -> Option<impl Deref<Target = Entity>> {
        // SAFETY: The lock is held, and the task is valid.
        let is_here = unsafe { bindings::huc_rq_holds(self.raw.as_ptr(), task.as_ptr()) };
        let attached = attached(task).filter(|_| is_here)?;
        // SAFETY: A queued task changes its CPU only under this lock. Only `with_entity` lets the
        // entity change, and that needs `&mut self`.
        Some(unsafe { &*attached.entity.as_ptr() })
    }

    #[inline]
    fn snapshot(&self) -> Snapshot {
        let mut raw = MaybeUninit::uninit();
        // SAFETY: The lock is held, and the helper writes every field.
        let raw = unsafe {
            bindings::huc_rq_take_snapshot(self.raw.as_ptr(), raw.as_mut_ptr());
            raw.assume_init()
        };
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

    #[inline]
    fn with_running<R>(
        &mut self,
        f: impl FnOnce(&Task, &mut RunQueue, &mut Entity) -> R,
    ) -> Option<R> {
        // SAFETY: The lock is held, and keeps the task running until `f` has returned.
        let task = unsafe {
            let running = bindings::huc_rq_running(self.raw.as_ptr());
            Held::new(running.cast::<Task>().as_ref()?)
        };
        self.with_entity(task, |queue, entity| f(&task, queue, entity))
    }

    fn longest_waiting_ordinary(&self) -> Option<ARef<Task>> {
        self.ordinary(false)
    }

    fn latest_ordinary(&self) -> Option<ARef<Task>> {
        self.ordinary(true)
    }

    fn for_each_ordinary(&self, most: usize, visit: impl Fn(&Task)) {
        let mut last = core::ptr::null_mut();
        for _ in 0..most {
            // SAFETY: The lock is held, and `last` is null or a task of the fair class's list.
            last = unsafe { bindings::huc_rq_next_ordinary(self.raw.as_ptr(), last) };
            // SAFETY: The lock keeps the task queued, and `visit` cannot drop it.
            match unsafe { last.cast::<Task>().as_ref() } {
                Some(task) => visit(task),
                None => break,
            }
        }
    }

    #[inline]
    fn resched(&mut self) {
        // SAFETY: The lock is held.
        unsafe { bindings::huc_rq_resched(self.raw.as_ptr()) }
    }

    fn resched_within(&mut self, delay: Nanos) {
        // SAFETY: The lock is held.
        unsafe { bindings::huc_rq_resched_within(self.raw.as_ptr(), delay.0) }
    }

    fn push_soon(&mut self) {
        // SAFETY: The lock is held.
        unsafe { bindings::huc_rq_push_soon(self.raw.as_ptr()) }
    }

    #[inline]
    fn is_running(&self, task: &Task) -> bool {
        // SAFETY: The lock is held.
        task.as_ptr() == unsafe { bindings::huc_rq_running(self.raw.as_ptr()) }
    }

    fn move_task(&mut self, task: &Task, to: &mut Rq<'_>) -> bool {
        let (from, cpu) = (self.raw.as_ptr(), to.cpu().number());
        // SAFETY: The lock is held, `task` is valid and `cpu` is possible.
        let movable = unsafe { bindings::huc_rq_can_move(from, task.as_ptr(), cpu) };
        if movable {
            // SAFETY: Both locks are held and the task is waiting here. This calls back into the
            // class, which may open both queues, since both `Rq`s are borrowed.
            unsafe { bindings::huc_rq_move(from, to.raw.as_ptr(), task.as_ptr()) };
        }
        movable
    }
}

/// An rq lock that its holder lets us drop and take again.
pub(crate) struct Unpinned<'lock>(Rq<'lock>);

impl Unpinned<'_> {
    /// # Safety
    ///
    /// As for [`Rq::from_raw`], and the lock must not be pinned.
    #[inline]
    pub(crate) unsafe fn from_raw(raw: *mut bindings::huc_rq) -> Option<Self> {
        // SAFETY: The caller's guarantee.
        unsafe { Rq::from_raw(raw) }.map(Self)
    }
}

impl<'lock> Deref for Unpinned<'lock> {
    type Target = Rq<'lock>;

    #[inline]
    fn deref(&self) -> &Rq<'lock> {
        &self.0
    }
}

impl DerefMut for Unpinned<'_> {
    #[inline]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

impl Queues for Now {
    type Store = Heap;
    type Tree = Tasks;
    type Rq<'lock> = Rq<'lock>;
    type Unpinned<'lock> = Unpinned<'lock>;
    type Held<'a> = Held<'a>;

    // The build checks each function that takes a lock for panics, so callers must not absorb it.
    #[inline(never)]
    fn with_rq<R>(&self, cpu: Cpu, f: impl FnOnce(&mut Unpinned<'_>) -> R) -> Option<R> {
        let mut flags = 0;
        // SAFETY: `cpu` is possible.
        let raw = unsafe { bindings::huc_rq_lock(cpu.number(), &mut flags) };
        // SAFETY: The lock is held, and not pinned, until after `f` has returned.
        let result = unsafe { Unpinned::from_raw(raw) }.map(|mut rq| f(&mut rq));
        // SAFETY: It was taken above.
        unsafe { bindings::huc_rq_unlock(raw, flags) };
        result
    }

    fn with_second<R>(
        &self,
        first: &mut Unpinned<'_>,
        cpu: Cpu,
        f: impl FnOnce(&mut Rq<'_>, &mut Rq<'_>) -> R,
    ) -> Option<R> {
        if cpu == first.cpu() {
            return None;
        }
        let held = first.raw.as_ptr();
        // SAFETY: The first lock is held and may be dropped. `cpu` is possible, and another one.
        let second = unsafe { bindings::huc_rq_lock_second(held, cpu.number()) };
        // SAFETY: The second lock is held until after `f` has returned.
        let result = unsafe { Rq::from_raw(second) }.map(|mut other| f(first, &mut other));
        // SAFETY: It was taken above.
        unsafe { bindings::huc_rq_unlock_second(held, second) };
        result
    }

    #[inline]
    fn fault(&self) -> Option<Fault> {
        #[cfg(CONFIG_SCHED_HUC_FAULT_INJECTION)]
        return crate::state::faults::stall();
        #[cfg(not(CONFIG_SCHED_HUC_FAULT_INJECTION))]
        None
    }
}
