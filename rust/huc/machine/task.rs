// SPDX-License-Identifier: GPL-2.0

//! The tasks, for the policy, and the state that HuC hangs on each.

use crate::{
    policy::{
        machine::task::{Task as _, Tasks, ThreadOf},
        units::NodeId,
    },
    state::{context::Now, process::Process, thread::Attached},
    sys::{
        cpu::Cpu,
        rwonce::read_pointer,
        task::{self, Movable, PiLocked},
    },
};
use kernel::{
    bindings,
    prelude::*,
    sync::{
        aref::ARef,
        atomic::{atomic_store, Release},
        rcu, Arc,
    },
    task::{Kuid, Task},
};

/// HuC's state, which a task lacks if there was no memory for it.
#[inline]
pub(super) fn attached(task: &Task) -> Option<&Attached> {
    // SAFETY: The field is null, or from `attach` until the task is freed. The address dependency
    // orders what is read through it after the release there.
    unsafe {
        let attached = read_pointer(&raw mut (*task.as_ptr()).huc.thread);
        attached.cast::<Attached>().as_ref()
    }
}

/// Gives a new task its state.
///
/// # Safety
///
/// The task must have none, and must not have run yet.
pub(crate) unsafe fn attach(task: &Task, attached: KBox<Attached>) {
    let process = match task.is_kthread() {
        true => NodeId::NONE,
        false => attached.thread.process.id,
    };
    // SAFETY: Only the task itself uses `cause`, and others read `thread` atomically.
    unsafe {
        let huc = &raw mut (*task.as_ptr()).huc;
        (*huc).cause.process = process.0;
        let attached = KBox::into_raw(attached).cast();
        atomic_store(&raw mut (*huc).thread, attached, Release);
    }
}

/// Frees a task's state.
///
/// # Safety
///
/// The last reference to the task must be gone, and this must be the only call for it.
pub(crate) unsafe fn detach(task: *mut bindings::task_struct) {
    // SAFETY: The task's memory is still valid, and nobody else uses it.
    let attached = unsafe { (*task).huc.thread }.cast::<Attached>();
    if !attached.is_null() {
        // SAFETY: The pointer is from `KBox::into_raw` in `attach`.
        drop(unsafe { KBox::from_raw(attached) });
    }
}

impl Tasks for Now {
    type Cpu = Cpu;
    type Task = Task;
    type TaskRef = ARef<Task>;
    type PiLocked<'a> = PiLocked<'a>;
    type Movable<'a> = Movable<'a>;
    type Process = Process;
    type ProcessRef = Arc<Process>;
    type User = Kuid;

    #[inline]
    fn thread(task: &Task) -> Option<&ThreadOf<Self>> {
        attached(task).map(|attached| &attached.thread)
    }

    fn user(task: &Task) -> Kuid {
        task.uid()
    }

    #[inline]
    fn with_task<R>(&self, pid: i32, f: impl FnOnce(&Task) -> Option<R>) -> Option<R> {
        let rcu = rcu::read_lock();
        f(task::by_pid(pid, &rcu)?)
    }

    fn for_each_thread(&self, of: Option<(&Task, usize)>, visit: impl Fn(&Task, &Self)) {
        task::for_each_thread(of, |task| visit(task, &Self::get()));
    }

    #[inline]
    fn with_pi_lock<R>(&self, task: &Task, f: impl FnOnce(Movable<'_>) -> R) -> R {
        task::with_pi_lock(task, f)
    }

    #[inline]
    fn set_promoted(&self, task: Movable<'_>, promoted: bool) {
        if attached(&task).is_some() {
            task.set_promoted(promoted);
        }
    }
}
