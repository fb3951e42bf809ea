// SPDX-License-Identifier: GPL-2.0

//! The two halves of a loan between processes. Each takes one process's lock, in turn.

use crate::policy::{
    graph::wakeup::Via,
    machine::Machine,
    standing::{lending::Offer, Entitlement},
    state::process::Process,
    units::{Nanos, NodeId},
    Word,
};

/// What `from` has for the process `to`.
#[inline]
pub(super) fn offer<M: Machine>(from: &M::Process, via: Via, to: NodeId, machine: &M) -> Offer {
    if !from.may_be_rated() {
        return Offer::Unrated;
    }
    from.with(machine, |standing| standing.offer(to, via, machine))
}

/// The same for a process that is not the current one, and may have gone.
pub(super) fn offer_on_behalf(from: NodeId, via: Via, to: NodeId, machine: &impl Machine) -> Offer {
    let offer = machine.with_process(from, |from, _| offer(from, via, to, machine));
    offer.unwrap_or(Offer::Nothing)
}

/// Gives whether the offer was a loan, and the entitlement that results.
pub(super) fn receive<M: Machine>(
    from: NodeId,
    offer: Offer,
    to: &M::Process,
    machine: &M,
) -> (bool, Option<Entitlement>) {
    to.with(machine, |standing| {
        if let at @ 1.. = to.unrated_wakeup_at.get() {
            to.unrated_wakeup_at.set(0);
            standing.woken_by_unrated(Nanos(at));
        }
        let lent = standing.receive(from, offer, machine);
        (lent, standing.entitlement(machine))
    })
}

/// An unrated process has woken `woken`, which is unrated too. That is not worth its lock.
#[inline]
pub(super) fn note_unrated_waker<M: Machine>(woken: &M::Process, via: Via, machine: &M) {
    if via == Via::Message {
        woken.unrated_wakeup_at.set_time(machine.now());
    }
}
