// SPDX-License-Identifier: GPL-2.0

//! What HuC needs to know of a task, and its `pi_lock`.

use super::{cpu::Cpu, rwonce::read_once};
use crate::{
    policy::units::{Nanos, NodeId},
    sched::state::thread::Thread,
};
use core::ops::Deref;
use kernel::{
    bindings,
    prelude::*,
    sync::{
        atomic::{atomic_store, Release},
        rcu,
    },
    task::Task,
    types::NotThreadSafe,
};

/// A scheduling class.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(crate) enum Class {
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
pub(crate) struct Params {
    pub(crate) policy: u32,
    /// With any priority inheritance.
    pub(crate) prio: i32,
}

impl Params {
    /// The priority of nice 0.
    const DEFAULT_PRIO: i32 = 120;

    /// Whether the user has asked for the task to stay out of the way.
    #[inline]
    pub(crate) fn is_niced(self) -> bool {
        self.policy != bindings::SCHED_NORMAL || self.prio > Self::DEFAULT_PRIO
    }

    #[inline]
    pub(crate) fn nice(self) -> i32 {
        self.prio - Self::DEFAULT_PRIO
    }
}

/// HuC's methods on [`Task`].
pub(crate) trait TaskExt {
    /// HuC's state, which a task lacks if there was no memory for it.
    fn thread(&self) -> Option<&Thread>;

    fn class(&self) -> Class;

    /// Cheaper than [`Self::class`].
    fn is_fair(&self) -> bool;

    fn cpu(&self) -> Cpu;

    fn is_kthread(&self) -> bool;

    /// Whether some thread of the process has yet to exit.
    fn is_alive(&self) -> bool;

    /// Whether its process has no other thread.
    fn is_only_thread(&self) -> bool;

    /// Its CPU time, as of the last tick or switch.
    fn time_run(&self) -> Nanos;

    /// The time for which it has waited for a CPU, in the waits that have ended.
    fn time_waited(&self) -> Nanos;

    /// The number of CPUs that the task is allowed on.
    fn cpu_count(&self) -> u32;

    /// Runs `f` under the task's `pi_lock`. No scheduler lock may be held already.
    fn with_pi_lock<R>(&self, f: impl FnOnce(PiLocked<'_>) -> R) -> R;
}

impl TaskExt for Task {
    #[inline]
    fn thread(&self) -> Option<&Thread> {
        // SAFETY: The field is null, or from `attach` until the task is freed. The address
        // dependency orders what is read through it after the release there.
        unsafe {
            let thread = read_once(&raw const (*self.as_ptr()).huc.thread);
            thread.cast::<Thread>().as_ref()
        }
    }

    #[inline]
    fn class(&self) -> Class {
        // SAFETY: The task is valid.
        let class = unsafe { read_once(&raw const (*self.as_ptr()).sched_class) };
        if class == &raw const bindings::fair_sched_class {
            return Class::Fair;
        }
        if class == &raw const bindings::huc_sched_class {
            return Class::Huc;
        }
        // SAFETY: The pointer is only compared.
        match unsafe { bindings::huc_foreign_class(class) } {
            bindings::huc_class_HUC_CLASS_DEADLINE => Class::Deadline,
            bindings::huc_class_HUC_CLASS_REALTIME => Class::Realtime,
            bindings::huc_class_HUC_CLASS_EXT => Class::Ext,
            _ => Class::Idle,
        }
    }

    #[inline]
    fn is_fair(&self) -> bool {
        // SAFETY: The task is valid.
        let class = unsafe { read_once(&raw const (*self.as_ptr()).sched_class) };
        class == &raw const bindings::fair_sched_class
    }

    #[inline]
    fn cpu(&self) -> Cpu {
        // SAFETY: The task is valid, and a task's CPU is always a possible one.
        unsafe { Cpu::new_unchecked(bindings::huc_task_cpu(self.as_ptr())) }
    }

    #[inline]
    fn is_kthread(&self) -> bool {
        // SAFETY: The task is valid, and this flag does not change.
        unsafe { read_once(&raw const (*self.as_ptr()).flags) & bindings::PF_KTHREAD != 0 }
    }

    fn is_alive(&self) -> bool {
        // SAFETY: A task holds its `signal` until it is freed, and `live` is an atomic.
        unsafe { read_once(&raw const (*(*self.as_ptr()).signal).live.counter) > 0 }
    }

    #[inline]
    fn is_only_thread(&self) -> bool {
        // SAFETY: A task holds its `signal` until it is freed.
        unsafe { read_once(&raw const (*(*self.as_ptr()).signal).nr_threads) <= 1 }
    }

    #[inline]
    fn time_run(&self) -> Nanos {
        // SAFETY: The task is valid.
        Nanos(unsafe { read_once(&raw const (*self.as_ptr()).se.sum_exec_runtime) })
    }

    #[inline]
    fn time_waited(&self) -> Nanos {
        // SAFETY: The task is valid.
        Nanos(unsafe { read_once(&raw const (*self.as_ptr()).sched_info.run_delay) })
    }

    #[inline]
    fn cpu_count(&self) -> u32 {
        // SAFETY: The task is valid.
        unsafe { read_once(&raw const (*self.as_ptr()).nr_cpus_allowed) as u32 }
    }

    fn with_pi_lock<R>(&self, f: impl FnOnce(PiLocked<'_>) -> R) -> R {
        // SAFETY: The task is valid.
        let lock = unsafe { &raw mut (*self.as_ptr()).pi_lock };
        // SAFETY: A task's lock is initialised before the task can be found.
        let flags = unsafe { bindings::huc_lock(lock) };
        // SAFETY: The lock is held until after `f` has returned.
        let result = f(unsafe { PiLocked::new(self) });
        // SAFETY: It was taken above.
        unsafe { bindings::huc_unlock(lock, flags) };
        result
    }
}

/// Proof that a task's `pi_lock` is held, which keeps its class, parameters and cgroup as they are.
#[derive(Clone, Copy)]
pub(crate) struct PiLocked<'a>(&'a Task, NotThreadSafe);

impl<'a> PiLocked<'a> {
    /// # Safety
    ///
    /// This thread must hold the task's `pi_lock` for `'a`.
    #[inline]
    pub(crate) unsafe fn new(task: &'a Task) -> Self {
        Self(task, NotThreadSafe)
    }

    #[inline]
    pub(crate) fn params(self) -> Params {
        // SAFETY: Both fields change only under the lock.
        let (policy, prio) = unsafe { ((*self.as_ptr()).policy, (*self.as_ptr()).prio) };
        Params { policy, prio }
    }

    #[inline]
    fn state(self) -> u32 {
        // SAFETY: The task is valid.
        unsafe { read_once(&raw const (*self.as_ptr()).__state) }
    }

    /// Whether the task sleeps as one does for another process, and not for a lock in the kernel.
    #[inline]
    pub(crate) fn sleeps_interruptibly(self) -> bool {
        self.state() & bindings::TASK_INTERRUPTIBLE != 0
    }

    /// Whether the task is running or waiting for a CPU.
    pub(crate) fn is_runnable(self) -> bool {
        self.state() == bindings::TASK_RUNNING
    }

    /// Whether the task is being forked, and has yet to get its first class.
    #[inline]
    pub(crate) fn is_new(self) -> bool {
        self.state() & bindings::TASK_NEW != 0
    }

    /// Whether the task is on a run queue, or was a moment ago.
    #[inline]
    pub(crate) fn is_queued(self) -> bool {
        // SAFETY: The task is valid.
        unsafe { read_once(&raw const (*self.as_ptr()).on_rq) != 0 }
    }

    /// Whether `cpu.max` or `cpu.idle` applies to the task.
    #[inline]
    pub(crate) fn is_limited(self) -> bool {
        // SAFETY: The lock keeps the task in its group, and so keeps that group's ancestors.
        unsafe { bindings::huc_task_is_limited(self.as_ptr()) }
    }

    /// Moves a task of the fair class or HuC's into one of the two, or queues it afresh in the one
    /// that it is in. Takes the task's rq lock, so none may be held.
    pub(crate) fn set_promoted(self, promoted: bool) {
        if matches!(self.class(), Class::Fair | Class::Huc) && self.thread().is_some() {
            // SAFETY: The `pi_lock` is held, and the task's policy is one that both classes serve.
            unsafe { bindings::huc_task_set_class(self.as_ptr(), promoted) }
        }
    }
}

impl Deref for PiLocked<'_> {
    type Target = Task;

    #[inline]
    fn deref(&self) -> &Task {
        self.0
    }
}

/// Gives a new task its state.
///
/// # Safety
///
/// The task must have none, and must not have run yet.
pub(crate) unsafe fn attach(task: &Task, thread: KBox<Thread>) {
    let process = match task.is_kthread() {
        true => NodeId::NONE,
        false => thread.process.id,
    };
    // SAFETY: Only the task itself uses `cause`, and others read `thread` atomically.
    unsafe {
        let huc = &raw mut (*task.as_ptr()).huc;
        (*huc).cause.process = process.0;
        atomic_store(
            &raw mut (*huc).thread,
            KBox::into_raw(thread).cast(),
            Release,
        );
    }
}

/// Frees a task's state.
///
/// # Safety
///
/// The last reference to the task must be gone, and this must be the only call for it.
pub(crate) unsafe fn detach(task: *mut bindings::task_struct) {
    // SAFETY: The task's memory is still valid, and nobody else uses it.
    let thread = unsafe { (*task).huc.thread }.cast::<Thread>();
    if !thread.is_null() {
        // SAFETY: The pointer is from `KBox::into_raw` in `attach`.
        drop(unsafe { KBox::from_raw(thread) });
    }
}

/// Finds a task by its PID in the initial namespace.
pub(crate) fn by_pid(pid: i32, _rcu: &rcu::Guard) -> Option<&Task> {
    // SAFETY: RCU keeps the task for as long as the guard is borrowed.
    unsafe {
        let task = bindings::find_task_by_pid_ns(pid, &raw mut bindings::init_pid_ns);
        task.cast::<Task>().as_ref()
    }
}

/// Something to do to each thread. It must not sleep.
pub(crate) trait Visitor {
    fn visit(task: &Task);
}

/// Visits at most so many threads of a process, or with `None` every thread that has a PID.
pub(crate) fn for_each_thread<V: Visitor>(process: Option<(&Task, usize)>) {
    /// # Safety
    ///
    /// `task` must be valid throughout.
    unsafe extern "C" fn visit<V: Visitor>(task: *mut bindings::task_struct, _: *mut c_void) {
        // SAFETY: The caller's guarantee.
        V::visit(unsafe { &*task.cast() });
    }
    let (process, most) =
        process.map_or((core::ptr::null_mut(), 0), |(it, most)| (it.as_ptr(), most));
    // SAFETY: `process` is null or valid, and the helper visits under RCU.
    unsafe { bindings::huc_task_for_each(process, most, Some(visit::<V>), core::ptr::null_mut()) }
}
