// SPDX-License-Identifier: GPL-2.0

//! What a new task starts with.

use crate::policy::{
    event::Event,
    machine::{task::ThreadOf, Machine},
    state::process::Process,
};

/// The thread `parent` has made `child`, in its own process or as the first of a new one.
pub fn inherit<M: Machine>(parent: &ThreadOf<M>, child: &ThreadOf<M>, machine: &M) {
    let (from, to) = (&*parent.process, &*child.process);
    child.stretch.inherit(&parent.stretch);
    if !from.may_be_rated() {
        return;
    }
    if from.id == to.id {
        (parent.evidence).spawn(&child.evidence, &from.contacts, machine.now());
    } else if machine.is_active() {
        if let Some(grant) = from.with(machine, |standing| standing.inheritance(machine)) {
            machine.count(Event::ForkLoan);
            to.with(machine, |standing| standing.borrow(from.id, grant, machine));
        }
    }
}
