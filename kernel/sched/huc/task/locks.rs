// SPDX-License-Identifier: GPL-2.0

//! A rated task that waits for a lock lends its rating to the holder.

use super::{
    promotion,
    wake::{offer, receive},
};
use crate::{
    policy::{graph::wakeup::Via, standing::loan::Context, units::NodeId},
    sched::state::{context::Now, process::Process, thread::Thread},
    sys::{
        caller,
        rwonce::AccessOnce,
        task::{self, PiLocked, TaskExt},
        trace,
    },
};
use kernel::{
    prelude::*,
    sync::{atomic::Relaxed, rcu},
    task::Task,
};

/// The current task and `holder`, if the first may have a rating to lend.
fn parties<'a>(current: &'a Task, holder: &'a Task) -> Option<(&'a Thread, &'a Thread)> {
    let waiter = current.thread().filter(|it| it.process.may_be_rated())?;
    Some((waiter, holder.thread().filter(|_| !holder.is_kthread())?))
}

/// Says whether there was a loan.
fn lend(waiter: &Process, holder: &Process, now: &Now) -> bool {
    if waiter.id == holder.id {
        return false;
    }
    let (lent, _) = receive(
        waiter.id,
        offer(waiter, Via::Lock, holder, now),
        holder,
        now,
    );
    trace::wakeup(waiter.id, holder.id, Via::Lock, lent);
    lent
}

/// The current task is about to wait for an rt_mutex that `task` holds.
pub(crate) fn wait_for_owner(task: PiLocked<'_>) {
    let (current, now): (&Task, _) = (current!(), &Now::get());
    let Some((waiter, owner)) = parties(current, &task) else {
        return;
    };
    if waiter.process.id == owner.process.id {
        (waiter.evidence).hand_over(&owner.evidence, &waiter.process.threads, now.now());
    } else if lend(&waiter.process, &owner.process, now) {
        owner.contact(now.now());
    } else {
        return;
    }
    promotion::review_locked(task);
}

/// The current task is about to wait for a lock that the process `pid` holds.
pub(crate) fn wait_for_pid(pid: i32) {
    /// The caller may hold a global lock.
    const MOST_THREADS: usize = 32;

    let (current, rcu): (&Task, _) = (current!(), rcu::read_lock());
    let Some((waiter, holder)) = task::by_pid(pid, &rcu).and_then(|it| parties(current, it)) else {
        return;
    };
    if lend(&waiter.process, &holder.process, &Now::get()) {
        // Any of its threads may have the lock.
        if holder.process.summary().is_borrower() {
            holder.process.threads.forget();
        }
        promotion::review_threads(holder.process.id, MOST_THREADS);
    }
}

/// `waker` is waking `task` from a futex.
#[inline]
pub(crate) fn futex_handover(waker: NodeId, task: &Task) {
    if let Some(thread) = task.thread().filter(|thread| thread.process.id != waker) {
        thread.futex_partner.write_once(waker.0);
    }
}

/// The current task is about to wait on the shared futex at `address`. May sleep.
///
/// The kernel does not know who holds a futex. It guesses the process that ended the last such wait
/// or, the first time, the few that map it. A wait that times out earns no further guess.
pub(crate) fn wait_on_futex(address: UserPtr) {
    /// No process has this name.
    const GUESSED: NodeId = NodeId::new(u64::MAX, 0);
    const FEW: usize = 4;

    let current = current!();
    let Some(thread) = current
        .thread()
        .filter(|thread| thread.process.may_be_rated())
    else {
        return;
    };
    match NodeId(thread.futex_partner.xchg(GUESSED.0, Relaxed)) {
        NodeId::NONE => {
            for &pid in caller::sharers(address, &mut [0; FEW]) {
                wait_for_pid(pid);
            }
        }
        partner if Process::find(partner, &rcu::read_lock()).is_some() => {
            wait_for_pid(partner.pid())
        }
        _ => {}
    }
}
