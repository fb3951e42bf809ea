// SPDX-License-Identifier: GPL-2.0

//! A wake-up: the edge that it counts on, the loan that it carries, and what it shows of two threads.

use super::{
    grading::{self, Look, KTHREAD},
    promotion,
};
use crate::{
    policy::{
        class::{
            application::Desktop,
            grade::Grade,
            thread::{Role, Waker},
        },
        graph::wakeup::{Traits, Via},
        rating::{Rating, Ratings},
        standing::{
            lending::{Grant, Offer},
            loan::{Context, Loan, Purpose},
            Entitlement, Reason,
        },
        units::{Nanos, NodeId},
    },
    sched::state::{applications, context::Now, percpu::PerCpu, process::Process, thread::Thread},
    sys::{
        cpu::Cpu,
        rwonce::AccessOnce,
        task::{Class, PiLocked, TaskExt},
        trace,
    },
};
use kernel::{
    prelude::*,
    sync::{rcu, Arc},
    task::Task,
};

/// Who gets the credit for a wake-up.
#[derive(Clone, Copy)]
pub(crate) enum Cause {
    /// An interrupt, a kernel thread or flow control.
    Nobody,
    /// An input device.
    Device,
    /// One that the woken process has to itself.
    GrabbedDevice,
    /// The current process, or the one that wrote to the pty which the current worker is flushing.
    Process(NodeId, Via),
}

/// `task` is being woken `here`: by or in that task, on that CPU.
#[inline]
pub(crate) fn wake(task: PiLocked<'_>, cause: Cause, here: (&Task, Cpu)) {
    let Some(thread) = task.thread() else {
        return;
    };
    if task.is_kthread() {
        promotion::apply(task, Some(KTHREAD));
    } else if !wake_unrelated(task, thread, cause, here) {
        wake_with_ratings(task, thread, cause);
    }
}

/// Most wake-ups have nothing to do with the user, and must cost next to nothing. Handles one of
/// those, or returns false.
#[inline]
fn wake_unrelated(task: PiLocked<'_>, thread: &Thread, cause: Cause, here: (&Task, Cpu)) -> bool {
    let (current, cpu) = here;
    let (now, woken) = (&Now::get(), &*thread.process);
    if !woken.summary().is_plain() {
        return false;
    }
    match cause {
        Cause::Device | Cause::GrabbedDevice => return false,
        Cause::Process(from, via) if from != woken.id && task.sleeps_interruptibly() => {
            let is_plain = |waker: &&Arc<Process>| waker.id == from && waker.summary().is_plain();
            if Process::of(current).filter(is_plain).is_none() {
                return false;
            }
            note_stranger(woken, via, now);
            trace::wakeup(from, woken.id, via, false);
            count(task, cpu, (from, woken.id), Traits::of(via, false), false);
        }
        Cause::Process(..) | Cause::Nobody => {}
    }
    if grading::may_be_light(thread, now) || !task.is_fair() {
        regrade_ordinary(task, thread);
    }
    true
}

#[inline(never)]
fn regrade_ordinary(task: PiLocked<'_>, thread: &Thread) {
    let look = Look {
        task,
        thread,
        entitlement: None,
        now: &Now::get(),
    };
    promotion::apply(task, look.light_on_waking());
}

#[inline]
fn note_stranger(woken: &Process, via: Via, now: &Now) {
    if via == Via::Message {
        woken.stranger_at.write_once(now.now().0);
    }
}

/// Counts the wake-up of `task` on its edge.
#[inline(always)]
fn count(task: PiLocked<'_>, cpu: Cpu, edge: (NodeId, NodeId), traits: Traits, rated: bool) {
    if let Some(local) = PerCpu::of(cpu) {
        local.log.record(task, edge, traits, rated);
    }
}

#[inline(never)]
fn wake_with_ratings(task: PiLocked<'_>, thread: &Thread, cause: Cause) {
    let (now, woken) = (&Now::get(), &*thread.process);
    let current: &Task = current!();
    let waker = match cause {
        Cause::Process(id, _) => current.thread().filter(|waker| waker.process.id == id),
        Cause::Nobody | Cause::Device | Cause::GrabbedDevice => None,
    };
    let (entitlement, by) = match cause {
        Cause::Device => (input_arrives(woken, false, now), Waker::Contact),
        Cause::GrabbedDevice => (input_arrives(woken, true, now), Waker::Contact),
        _ if !task.sleeps_interruptibly() => (woken.entitlement(now), Waker::Kernel),
        Cause::Process(id, via) if id != woken.id => match follow(task, id, waker, via, woken, now)
        {
            (entitlement, true) => (entitlement, Waker::Contact),
            (entitlement, false) => (entitlement, Waker::Outside),
        },
        Cause::Process(..) | Cause::Nobody => {
            let sibling = waker.map(|waker| Waker::Sibling(&waker.evidence));
            (woken.entitlement(now), sibling.unwrap_or(Waker::Outside))
        }
    };
    let look = Look {
        task,
        thread,
        entitlement,
        now,
    };
    let promoted = entitlement
        .zip(waker)
        .filter(|_| current.class() == Class::Huc);
    let Some((entitlement, waker)) = promoted else {
        return promotion::apply(task, look.on_waking(by));
    };
    let theirs = waker.grade();
    if let Some(theirs) = theirs.filter(|_| waker.process.summary().is_server()) {
        answer(theirs, &entitlement, now);
    }
    let for_waker = |ours: Grade| theirs.map_or(ours, |it| ours.woken_by(it, entitlement.server));
    promotion::apply(task, look.on_waking(by).map(for_waker));
}

/// A server that has `grade` is waking a thread of `client`.
#[inline]
fn answer(grade: Grade, client: &Entitlement, now: &Now) {
    let (server, client) = (grade.account, client.account);
    if let Some((server, client)) = now.application(server).zip(now.application(client)) {
        client.answered_by(server, || now.clock());
    }
}

/// Counts a wake-up by the process `from` on its edge, and lends what there is to lend. Gives what
/// `woken` is then entitled to, and whether its thread has made contact.
#[inline]
fn follow(
    task: PiLocked<'_>,
    from: NodeId,
    waker: Option<&Thread>,
    via: Via,
    woken: &Process,
    now: &Now,
) -> (Option<Entitlement>, bool) {
    let (ours, edge) = (woken.summary(), (from, woken.id));
    let theirs = waker.map(|it| it.process.summary()).unwrap_or_default();
    let with_server = ours.is_server() || theirs.is_server();
    if let Some(waker) = waker {
        if with_server || (theirs.is_borrower() && ours.is_rated()) {
            waker.deliver(current!(), theirs.is_server(), now.now());
        }
        // A reported process has no use for a loan, and only a borrower keeps track of its errand.
        if let Some(entitlement) = woken.outright(now).filter(|_| !theirs.is_borrower()) {
            let lent = theirs.is_rated() && !theirs.is_server() && via != Via::Print;
            trace::wakeup(from, woken.id, via, lent);
            count(task, Cpu::this(), edge, Traits::of(via, false), true);
            return (Some(entitlement), with_server);
        }
    }
    // What a bulk thread asks for is bulk work.
    let is_bulk = |it: &Thread| theirs.is_rated() && it.role(current!(), now.now()) == Role::Bulk;
    let offer = match waker {
        Some(waker) if is_bulk(waker) => Offer::Nothing,
        Some(waker) => offer(&waker.process, via, woken, now),
        None => offer_on_behalf(from, via, woken, now),
    };
    let (lent, entitlement) = match offer {
        Offer::Stranger | Offer::Answer | Offer::Nothing if !ours.is_rated() => {
            if offer == Offer::Stranger {
                note_stranger(woken, via, now);
            }
            (false, None)
        }
        _ => receive(from, offer, woken, now),
    };
    // Only a borrower's loan says that an edge leads on through it.
    let traits = Traits::of(via, lent && matches!(offer, Offer::Relayed(_)));
    let rated = entitlement.is_some() || offer != Offer::Stranger;
    trace::wakeup(from, woken.id, via, lent);
    count(task, Cpu::this(), edge, traits, rated);
    let is_called_on = !matches!(offer, Offer::Stranger | Offer::Nothing);
    let serves = is_called_on && entitlement.is_some_and(|it| it.borrowed);
    (entitlement, with_server || serves)
}

#[inline]
pub(super) fn offer(from: &Process, via: Via, to: &Process, now: &Now) -> Offer {
    if !from.may_be_rated() {
        return Offer::Stranger;
    }
    from.with(now, |standing| standing.offer(to.id, via, now))
}

fn offer_on_behalf(from: NodeId, via: Via, to: &Process, now: &Now) -> Offer {
    let rcu = rcu::read_lock();
    Process::find(from, &rcu).map_or(Offer::Nothing, |(from, _)| offer(from, via, to, now))
}

/// Gives whether the offer was a loan, and the entitlement that results.
pub(super) fn receive(
    from: NodeId,
    offer: Offer,
    to: &Process,
    now: &Now,
) -> (bool, Option<Entitlement>) {
    to.with(now, |standing| {
        if let at @ 1.. = to.stranger_at.read_once() {
            to.stranger_at.write_once(0);
            standing.was_busy_for_strangers(Nanos(at));
        }
        (
            standing.receive(from, offer, now),
            standing.entitlement(now),
        )
    })
}

/// A reporter has to run before it can report the first key after a pause. So has a remapper,
/// which has `grabbed` the device and makes input of its own. A logger does neither.
fn input_arrives(woken: &Process, grabbed: bool, now: &Now) -> Option<Entitlement> {
    let ratings = Ratings::new(Rating::FULL.0, 0);
    woken.with(now, |standing| {
        if standing.serves(woken.id) {
            standing.raise(ratings, now.now());
            standing.device_input(now.now());
        } else if grabbed && woken.makes_input.read_once() {
            let grant = Grant {
                ratings,
                loan: Loan::new(applications::REMAPPERS, Purpose::Request, now),
                reason: Reason::Remapper,
            };
            standing.borrow(NodeId::NONE, grant, now);
        }
        standing.entitlement(now)
    })
}

/// The current task is writing to uinput.
pub(crate) fn input_written() {
    if let Some(process) = Process::of(current!()) {
        process.makes_input.write_once(true);
    }
}

/// The current task has read keys that `writer` gave to its pty.
///
/// Keys that find their reader awake wake nobody, and an editor that has fallen behind is always
/// awake. They may also have lain unread for long, so they count only while `writer` has input.
pub(crate) fn keys_read(writer: NodeId) {
    let (current, now): (&Task, _) = (current!(), &Now::get());
    let unrated = |reader: &&Thread| reader.process.entitlement(now).is_none();
    let Some(reader) = current.thread().filter(unrated) else {
        return;
    };
    let offer = offer_on_behalf(writer, Via::Keys, &reader.process, now);
    if matches!(offer, Offer::Certain(grant) if grant.loan.purpose() == Purpose::Input) {
        receive(writer, offer, &reader.process, now);
        reader.contact(now.now());
        promotion::review(current);
    }
}
