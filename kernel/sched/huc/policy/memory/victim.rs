// SPDX-License-Identifier: GPL-2.0

//! Reviews the OOM killer's choice.
//!
//! It takes the largest process. That is the user's application even when a build of many small
//! compilers has filled the memory, so here the newcomers that nobody attends to are weighed together.

use super::{is_remembered, Memory};
use crate::policy::{event::Event, machine::task::Task, tuning::ATTENTION_MEMORY, units::Nanos};
use core::cell::Cell;

/// What the OOM killer sees of a process.
#[derive(Clone, Copy, Debug, Default)]
pub struct Facts {
    /// Its memory, with what is in swap.
    pub pages: u64,
    /// How long ago it was forked.
    pub age: Nanos,
    /// Its `oom_score_adj`.
    pub adjustment: i32,
}

/// The PID of the process that is to die in the place of `victim`, if any is.
///
/// That is the largest newcomer, if together they have half as much as the victim. An application that
/// leaks outgrows them, and an old process is not to blame for what has changed.
pub fn instead_of<M: Memory>(victim: &M::Task, machine: &M) -> Option<i32> {
    let is_attended = |task: &M::Task| {
        M::process(task).is_some_and(|process| is_remembered(process, machine.now()))
    };
    let own = M::oom_facts(victim).filter(|_| machine.is_active() && is_attended(victim))?;
    let (total, largest) = (Cell::new(0u64), Cell::new(None));
    machine.for_each_thread(None, |task, _| {
        let is_stranger = task.tid() == task.leader() && !is_attended(task);
        let facts = is_stranger.then(|| M::oom_facts(task)).flatten();
        // Whoever has set the two adjustments apart has already said who is to die first.
        let is_to_blame = |it: &Facts| it.age < ATTENTION_MEMORY && it.adjustment >= own.adjustment;
        if let Some(facts) = facts.filter(is_to_blame) {
            total.set(total.get().saturating_add(facts.pages));
            largest.set(largest.get().max(Some((facts.pages, task.tid()))));
        }
    });
    let (_, pid) = largest.get().filter(|_| total.get() >= own.pages / 2)?;
    machine.count(Event::OomRedirected);
    Some(pid)
}
