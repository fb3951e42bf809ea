// SPDX-License-Identifier: GPL-2.0

//! A rated task that waits for a lock lends its rating to the holder.

use super::{lend, promotion, view};
use crate::policy::{
    event::Event,
    graph::wakeup::Via,
    machine::{
        task::{Task, ThreadOf},
        Machine, Trace,
    },
    tuning::FEW,
    units::NodeId,
    Word,
};

/// `current` and `holder`, if the first may have a rating to lend.
fn parties<'a, M: Machine>(
    current: &'a M::Task,
    holder: &'a M::Task,
) -> Option<(&'a ThreadOf<M>, &'a ThreadOf<M>)> {
    let waiter = M::thread(current).filter(|it| it.process.may_be_rated())?;
    Some((waiter, M::thread(holder).filter(|_| !holder.is_kthread())?))
}

/// Says whether there was a loan.
fn lend_to<M: Machine>(waiter: &M::Process, holder: &M::Process, machine: &M) -> bool {
    let (from, to, via) = (waiter.id, holder.id, Via::Lock);
    if from == to {
        return false;
    }
    let offer = lend::offer(waiter, via, to, machine);
    let (lent, _) = lend::receive(from, offer, holder, machine);
    machine.trace(Trace::Wakeup {
        from,
        to,
        via,
        lent,
    });
    machine.count_if(lent, Event::LockLoan)
}

/// `current` is about to wait for an rt_mutex that `task` holds.
pub fn wait_for_owner<M: Machine>(current: &M::Task, task: M::Movable<'_>, machine: &M) {
    let Some((waiter, owner)) = parties::<M>(current, &task) else {
        return;
    };
    if machine.count_if(waiter.process.id == owner.process.id, Event::LockHandover) {
        (waiter.evidence).hand_over(&owner.evidence, &waiter.process.contacts, machine.now());
    } else if lend_to(&*waiter.process, &*owner.process, machine) {
        view::contact(owner, machine);
    } else {
        return;
    }
    promotion::review_locked(task, machine);
}

/// `current` is about to wait for a lock that the process `pid` holds.
pub fn wait_for_pid<M: Machine>(current: &M::Task, pid: i32, machine: &M) {
    /// The caller may hold a global lock.
    const MOST_THREADS: usize = 32;

    machine.with_task(pid, |task| {
        let (waiter, holder) = parties::<M>(current, task)?;
        let holder = &*holder.process;
        lend_to(&*waiter.process, holder, machine).then(|| {
            // Any of its threads may have the lock.
            if holder.summary().is_borrower() {
                holder.contacts.forget();
            }
            promotion::review_threads(holder.id, MOST_THREADS, machine);
        })
    });
}

/// `waker` is waking `task` from a futex.
#[inline]
pub fn futex_handover<M: Machine>(waker: NodeId, task: &M::Task) {
    if let Some(thread) = M::thread(task).filter(|thread| thread.process.id != waker) {
        thread.futex_partner.set(waker.0);
    }
}

/// `current` is about to wait on a shared futex. `sharers` lists the other processes that map it,
/// if they are [`FEW`] with the waiter, and may sleep.
///
/// The kernel does not know who holds a futex. It guesses the process that ended the last such wait
/// or, the first time, the few that map it. A wait that times out earns no further guess.
pub fn wait_on_futex<M: Machine>(
    current: &M::Task,
    sharers: impl FnOnce(&mut [i32; FEW]) -> &[i32],
    machine: &M,
) {
    /// No process has this name.
    const GUESSED: NodeId = NodeId::new(u64::MAX, 0);

    let Some(thread) = M::thread(current).filter(|it| it.process.may_be_rated()) else {
        return;
    };
    let guess = |pid| {
        machine.count(Event::FutexGuess);
        wait_for_pid(current, pid, machine);
    };
    match NodeId(thread.futex_partner.swap(GUESSED.0)) {
        NodeId::NONE => sharers(&mut [0; FEW]).iter().copied().for_each(guess),
        partner if machine.with_process(partner, |_, _| ()).is_some() => guess(partner.pid()),
        _ => {}
    }
}
