// SPDX-License-Identifier: GPL-2.0

//! The events by which ratings spread between two passes: wake-ups, keys, forks and lock waits.

use super::{
    balance,
    percpu::PerCpu,
    process::{Process, Thread},
    promotion, stats,
    world::{self, Now},
};
use crate::{
    policy::{
        loan::{Purpose, World},
        rating::{Rating, Ratings},
        standing::{Grade, Offer},
        units::{Nanos, NodeId},
        wakeup::{Traits, Via},
    },
    sys::{
        caller,
        cpu::Cpu,
        once::Once,
        task::{self, Class, PiLocked, TaskExt},
        trace,
    },
};
use kernel::{
    prelude::*,
    sync::{atomic::Relaxed, rcu},
    task::Task,
};

/// Who gets the credit for a wake-up.
#[derive(Clone, Copy)]
pub(crate) enum Cause {
    /// An interrupt, a kernel thread or flow control.
    Nobody,
    /// An input device.
    Device,
    /// The current process, or the one that wrote to the pty which the current worker is flushing.
    Process(NodeId, Via),
}

/// `task` is being woken.
#[inline]
pub(crate) fn wake(task: PiLocked<'_>, cause: Cause) {
    let woken = Process::of(&task).filter(|_| !task.is_kthread());
    let earned = match (cause, woken) {
        (Cause::Process(waker, via), Some(woken))
            if waker != woken.id && task.sleeps_interruptibly() =>
        {
            follow(waker, via, woken)
        }
        (Cause::Device, Some(woken)) => input_arrives(woken),
        _ => promotion::earned(&task),
    };
    promotion::apply(task, earned);
}

/// Counts the wake-up on its edge and lends what there is to lend. Gives the woken process's grade.
#[inline]
fn follow(waker: NodeId, via: Via, woken: &Process) -> Option<Grade> {
    let offer = match Process::of(current!()).filter(|current| current.id == waker) {
        Some(current) => offer(current, via, woken),
        None => offer_on_behalf(waker, via, woken),
    };
    let (lent, grade) = match offer {
        Offer::Stranger | Offer::Answer | Offer::Nothing if !woken.may_be_rated() => {
            if offer == Offer::Stranger && via == Via::Message {
                woken.stranger_at.write_once(Now::get().now().0);
            }
            (false, None)
        }
        _ => receive(waker, offer, woken),
    };
    trace::wakeup(waker, woken.id, via, lent);

    // Only a borrower's loan says that an edge leads on through it.
    let traits = Traits::of(via, lent && matches!(offer, Offer::Errand(_)));
    let rated = grade.is_some() || offer != Offer::Stranger;
    if let Some(local) = PerCpu::of(Cpu::this()) {
        if let Some(log) = &mut *local.log.lock() {
            log.record(waker, woken.id, traits, rated);
        }
    }
    grade
}

#[inline]
fn offer(from: &Process, via: Via, to: &Process) -> Offer {
    if !from.may_be_rated() {
        return Offer::Stranger;
    }
    let now = Now::get();
    from.with(&now, |standing| standing.offer(to.id, via, &now))
}

fn offer_on_behalf(from: NodeId, via: Via, to: &Process) -> Offer {
    let rcu = rcu::read_lock();
    Process::find(from, &rcu).map_or(Offer::Nothing, |(from, _)| offer(from, via, to))
}

/// Gives whether the offer was a loan, and the grade that results.
fn receive(from: NodeId, offer: Offer, to: &Process) -> (bool, Option<Grade>) {
    let now = Now::get();
    to.with(&now, |standing| {
        if let at @ 1.. = to.stranger_at.read_once() {
            to.stranger_at.write_once(0);
            standing.was_busy_for_strangers(Nanos(at));
        }
        (standing.receive(from, offer, &now), standing.grade(&now))
    })
}

/// A reporter has to run before it can report the first key after a pause.
fn input_arrives(woken: &Process) -> Option<Grade> {
    let now = Now::get();
    woken.with(&now, |standing| {
        if standing.serves(woken.id) {
            standing.raise(Ratings::new(Rating::FULL.0, 0), now.now());
        }
        standing.grade(&now)
    })
}

/// The current task has read keys that `writer` gave to its pty.
///
/// Keys that find their reader awake wake nobody, and an editor that has fallen behind is always
/// awake. They may also have lain unread for long, so they count only while `writer` has input.
pub(crate) fn keys_read(writer: NodeId) {
    let current: &Task = current!();
    let Some(reader) = Process::of(current).filter(|_| promotion::earned(current).is_none()) else {
        return;
    };
    let offer = offer_on_behalf(writer, Via::Keys, reader);
    if matches!(offer, Offer::Certain(grant) if grant.loan.purpose() == Purpose::Input) {
        receive(writer, offer, reader);
        promotion::review(current);
    }
}

/// Lends to `holder`, for whose lock the current task is about to wait. Says whether it did.
fn lend_to_holder(holder: &Task) -> bool {
    let current = current!();
    let (Some(waiter), Some(process)) = (Process::of(current), Process::of(holder)) else {
        return false;
    };
    if waiter.id == process.id || holder.is_kthread() || !waiter.may_be_rated() {
        return false;
    }
    let (lent, _) = receive(waiter.id, offer(waiter, Via::Lock, process), process);
    trace::wakeup(waiter.id, process.id, Via::Lock, lent);
    lent
}

/// The current task is about to wait for an rt_mutex that `owner` holds.
pub(crate) fn wait_for_owner(owner: PiLocked<'_>) {
    if lend_to_holder(&owner) && !owner.is_new() {
        promotion::apply(owner, promotion::earned(&owner));
    }
}

/// The current task is about to wait for a lock that the process `pid` holds.
pub(crate) fn wait_for_pid(pid: i32) {
    let rcu = rcu::read_lock();
    let holder = task::by_pid(pid, &rcu).filter(|holder| lend_to_holder(holder));
    if let Some(process) = holder.and_then(Process::of) {
        promotion::review_process(process.id);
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

/// Makes the state for `child`, which the current task has forked. May sleep.
pub(crate) fn fork(child: &Task) -> Option<KBox<Thread>> {
    let current = current!();
    let parent = Process::of(current);
    let process = match child.tgid() == current.tgid() && child.pid() != 0 {
        true => Ok(parent?.clone()),
        false => {
            let parent = parent.map(|parent| &**parent);
            Process::new(child.tgid(), parent).inspect(|child| inherit(parent, child))
        }
    };
    let thread = process.and_then(Thread::new);
    thread
        .inspect_err(|_| stats::FAILED_ALLOCATIONS.add(1))
        .ok()
}

fn inherit(parent: Option<&Process>, child: &Process) {
    let Some(parent) = parent.filter(|parent| parent.may_be_rated() && world::is_active()) else {
        return;
    };
    let now = Now::get();
    if let Some(grant) = parent.with(&now, |standing| standing.bequeath(&now)) {
        child.with(&now, |standing| standing.borrow(parent.id, grant, &now));
    }
}

/// The scheduler's tick on `cpu`, after it has dropped the rq lock.
pub(crate) fn tick(cpu: Cpu, has_queued: bool) {
    let task: &Task = current!();
    let may_change = match task.class() {
        Class::Huc => true,
        Class::Fair => task.is_kthread() || Process::of(task).is_some_and(|p| p.may_be_rated()),
        _ => false,
    };
    if may_change {
        promotion::review(task);
    }
    if let Some(local) = PerCpu::of(cpu).filter(|_| has_queued) {
        balance::tick(local, task);
    }
}
