// SPDX-License-Identifier: GPL-2.0

//! What HuC needs to know of a task, and its `pi_lock`.

use super::{cpu::Cpu, rwonce::read_once};
use crate::policy::{
    class::grade::Stock,
    cpu::placement::Need,
    machine::task::{self, Class, Params, Task as _},
    stutter::incident::{Cause, Identity},
    units::Nanos,
};
use core::ops::Deref;
use kernel::{
    bindings, pid_namespace::PidNamespace, prelude::*, seq_file::SeqFile, sync::rcu, task::Task,
    types::NotThreadSafe,
};

/// What the user has asked for a task with this `policy` and `prio`.
#[inline]
pub(crate) fn params(policy: u32, prio: i32) -> Params {
    /// The priority of nice 0.
    const DEFAULT_PRIO: i32 = 120;
    const MAX_NICE: i32 = 19;

    Params {
        is_normal: policy == bindings::SCHED_NORMAL,
        nice: match policy {
            bindings::SCHED_IDLE => MAX_NICE,
            _ => prio.saturating_sub(DEFAULT_PRIO),
        },
    }
}

impl task::Task for Task {
    type Cpu = Cpu;

    #[inline]
    fn tid(&self) -> i32 {
        self.pid()
    }

    #[inline]
    fn leader(&self) -> i32 {
        self.tgid()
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
    fn is_runnable(&self) -> bool {
        state(self) == bindings::TASK_RUNNING
    }

    #[inline]
    fn tag(&self) -> i32 {
        // SAFETY: The pointer is only hashed.
        unsafe { bindings::huc_task_tag(self.as_ptr()) }
    }

    #[inline]
    fn switches(&self) -> u64 {
        let task = self.as_ptr();
        // SAFETY: The task is valid.
        let counts = unsafe {
            [
                read_once(&raw const (*task).nvcsw),
                read_once(&raw const (*task).nivcsw),
            ]
        };
        counts[0].wrapping_add(counts[1]) as u64
    }

    #[inline]
    fn is_kthread(&self) -> bool {
        // SAFETY: The task is valid, and this flag does not change.
        unsafe { read_once(&raw const (*self.as_ptr()).flags) & bindings::PF_KTHREAD != 0 }
    }

    #[inline]
    fn is_only_thread(&self) -> bool {
        // SAFETY: A task holds its `signal` until it is freed.
        unsafe { read_once(&raw const (*(*self.as_ptr()).signal).nr_threads) <= 1 }
    }

    #[inline]
    fn session(&self) -> u64 {
        // SAFETY: A task holds its `signal` until it is freed.
        unsafe { bindings::huc_task_session(self.as_ptr()) }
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
    fn need(&self) -> Need {
        let mut raw = bindings::huc_need::default();
        // SAFETY: The task is valid, and `raw` is writable.
        unsafe { bindings::huc_task_need(self.as_ptr(), &mut raw) };
        Need {
            util: raw.util,
            least: raw.least,
            most: raw.most,
        }
    }

    #[inline]
    fn sleeps(&self) -> u64 {
        // SAFETY: The task is valid.
        unsafe { read_once(&raw const (*self.as_ptr()).nvcsw) as u64 }
    }

    fn sleep(&self) -> (Option<Cause>, Nanos) {
        let mut length = Nanos::ZERO;
        // SAFETY: The task is valid, and the length is writable.
        let delay = unsafe { bindings::huc_task_sleep(self.as_ptr(), &mut length.0) };
        (cause_of(delay), length)
    }

    #[inline]
    fn time_throttled(&self) -> Nanos {
        // SAFETY: The task is valid.
        Nanos(unsafe { bindings::huc_task_throttled(self.as_ptr()) })
    }

    fn identity(&self) -> Identity {
        let mut raw = bindings::huc_identity::default();
        // SAFETY: The task is valid, and `raw` is writable.
        unsafe { bindings::huc_task_identity(self.as_ptr(), &mut raw) };
        Identity {
            pid: raw.pid,
            owner: raw.owner,
            name: raw.name,
        }
    }

    #[inline]
    fn cpu_count(&self) -> u32 {
        // SAFETY: The task is valid.
        unsafe { read_once(&raw const (*self.as_ptr()).nr_cpus_allowed) as u32 }
    }
}

#[inline]
fn state(task: &Task) -> u32 {
    // SAFETY: The task is valid.
    unsafe { read_once(&raw const (*task.as_ptr()).__state) }
}

fn cause_of(delay: bindings::huc_delay) -> Option<Cause> {
    match delay {
        bindings::huc_delay_HUC_DELAY_INTERRUPTS => Some(Cause::Interrupts),
        bindings::huc_delay_HUC_DELAY_LOCK => Some(Cause::Lock),
        bindings::huc_delay_HUC_DELAY_DISK => Some(Cause::Disk),
        bindings::huc_delay_HUC_DELAY_MEMORY => Some(Cause::Memory),
        _ => None,
    }
}

/// In the tick: where the interrupted task's time is going.
pub(crate) fn interrupted() -> Cause {
    // SAFETY: No precondition.
    cause_of(unsafe { bindings::huc_tick_delay() }).unwrap_or(Cause::Busy)
}

/// How much `/proc` shows of a process.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(crate) enum Sight {
    None,
    /// What anybody may read.
    Public,
    /// What its owner may.
    Private,
}

/// That of the reader of `file`, which is in `/proc`, for the processes of `owner`.
pub(crate) fn sight_of(owner: u32, file: &SeqFile) -> Sight {
    // SAFETY: A `SeqFile` is a `seq_file`.
    match unsafe { bindings::huc_sight_of(owner, core::ptr::from_ref(file).cast_mut().cast()) } {
        bindings::huc_sight_HUC_SIGHT_PRIVATE => Sight::Private,
        bindings::huc_sight_HUC_SIGHT_PUBLIC => Sight::Public,
        _ => Sight::None,
    }
}

/// The number of `task` in `namespace`, or zero if it has none there.
pub(crate) fn tid_in(namespace: &PidNamespace, task: &Task) -> i32 {
    let kind = bindings::pid_type_PIDTYPE_PID;
    // SAFETY: Both are valid.
    unsafe { bindings::__task_pid_nr_ns(task.as_ptr(), kind, namespace.as_ptr()) }
}

/// Whether `hidepid` keeps `task` from the reader of `file`, which is in `/proc`.
pub(crate) fn is_hidden(task: &Task, file: &SeqFile) -> bool {
    // SAFETY: Both are valid, and a `SeqFile` is a `seq_file`.
    unsafe {
        bindings::huc_task_is_hidden(task.as_ptr(), core::ptr::from_ref(file).cast_mut().cast())
    }
}

/// Whether some thread of the task's process has yet to exit.
pub(crate) fn is_alive(task: &Task) -> bool {
    // SAFETY: A task holds its `signal` until it is freed, and `live` is an atomic.
    unsafe { read_once(&raw const (*(*task.as_ptr()).signal).live.counter) > 0 }
}

/// Runs `f` under the task's `pi_lock`. No scheduler lock may be held already.
// The build checks each function that takes a lock for panics, so callers must not absorb it.
#[inline(never)]
pub(crate) fn with_pi_lock<R>(task: &Task, f: impl FnOnce(Movable<'_>) -> R) -> R {
    // SAFETY: The task is valid.
    let lock = unsafe { &raw mut (*task.as_ptr()).pi_lock };
    // SAFETY: A task's lock is initialised before the task can be found.
    let flags = unsafe { bindings::huc_lock(lock) };
    // SAFETY: That lock alone is held, until after `f` has returned.
    let result = f(unsafe { Movable::new(task) });
    // SAFETY: It was taken above.
    unsafe { bindings::huc_unlock(lock, flags) };
    result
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

    pub(crate) fn is_round_robin(self) -> bool {
        // SAFETY: The field changes only under the lock.
        unsafe { (*self.as_ptr()).policy == bindings::SCHED_RR }
    }
}

impl task::PiLocked for PiLocked<'_> {
    #[inline]
    fn params(self) -> Params {
        // SAFETY: Both fields change only under the lock.
        unsafe { params((*self.as_ptr()).policy, (*self.as_ptr()).prio) }
    }

    #[inline]
    fn sleeps_interruptibly(self) -> bool {
        state(&self) & bindings::TASK_INTERRUPTIBLE != 0
    }

    #[inline]
    fn is_new(self) -> bool {
        state(&self) & bindings::TASK_NEW != 0
    }

    #[inline]
    fn is_queued(self) -> bool {
        // SAFETY: The task is valid.
        unsafe { read_once(&raw const (*self.as_ptr()).on_rq) != 0 }
    }

    #[inline]
    fn is_limited(self) -> bool {
        // SAFETY: The lock keeps the task in its group, and so keeps that group's ancestors.
        unsafe { bindings::huc_task_is_limited(self.as_ptr()) }
    }

    #[inline]
    fn stock(self) -> (u64, Stock) {
        let mut raw = bindings::huc_stock::default();
        // SAFETY: The lock keeps the task in its group, and so keeps that group's ancestors.
        unsafe { bindings::huc_task_stock(self.as_ptr(), &mut raw) };
        let (weight, standing) = (raw.weight, raw.standing);
        (raw.group, Stock { weight, standing })
    }
}

impl Deref for PiLocked<'_> {
    type Target = Task;

    #[inline]
    fn deref(&self) -> &Task {
        self.0
    }
}

/// Proof that a task's `pi_lock` is held and no rq lock is, so that the task's may be taken.
#[derive(Clone, Copy)]
pub(crate) struct Movable<'a>(PiLocked<'a>);

impl<'a> Movable<'a> {
    /// # Safety
    ///
    /// This thread must hold the task's `pi_lock` for `'a`, and its caller no rq lock.
    #[inline]
    pub(crate) unsafe fn new(task: &'a Task) -> Self {
        // SAFETY: The caller's guarantee.
        Self(unsafe { PiLocked::new(task) })
    }

    /// Moves a task of the fair class or HuC's into one of the two, or queues it afresh in the one
    /// that it is in.
    pub(crate) fn set_promoted(self, promoted: bool) {
        if matches!(self.class(), Class::Fair | Class::Huc) {
            // SAFETY: The `pi_lock` is held, and the task's policy is one that both classes serve.
            unsafe { bindings::huc_task_set_class(self.as_ptr(), promoted) }
        }
    }
}

impl<'a> Deref for Movable<'a> {
    type Target = PiLocked<'a>;

    #[inline]
    fn deref(&self) -> &PiLocked<'a> {
        &self.0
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

/// Visits at most so many threads of a process, or with `None` every thread that has a PID.
pub(crate) fn for_each_thread<F: Fn(&Task)>(process: Option<(&Task, usize)>, mut visit: F) {
    /// # Safety
    ///
    /// `task` must be valid throughout, and `visit` must point to an `F`.
    unsafe extern "C" fn call<F: Fn(&Task)>(task: *mut bindings::task_struct, visit: *mut c_void) {
        // SAFETY: The caller's guarantee.
        unsafe { (*visit.cast::<F>())(&*task.cast()) }
    }
    let (process, most) =
        process.map_or((core::ptr::null_mut(), 0), |(it, most)| (it.as_ptr(), most));
    let visit = (&raw mut visit).cast();
    // SAFETY: `process` is null or valid, and the helper visits under RCU, before it returns.
    unsafe { bindings::huc_task_for_each(process, most, Some(call::<F>), visit) }
}
