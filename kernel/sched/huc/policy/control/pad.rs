// SPDX-License-Identifier: GPL-2.0

//! A process that draws where the user can see, and reads a pad that is in use, has input.
//!
//! So has one for which another process of its user reads the pad, as a driver's process does under Wine.
//! That shows in the wake-ups which follow the read: the reader wakes it, or wakes a broker that does.

use crate::policy::{
    event::Event, machine::Machine, state::process::Process, task::view, tuning::RESPONSE,
    units::Nanos, Word,
};

/// One process takes the mutex no more often than this.
const INTERVAL: Nanos = Nanos::from_millis(250);

/// One process's part in passing a pad's input on. Each time is a tick, or zero.
#[derive(Default)]
pub struct News<W> {
    /// Until when those that it wakes are told, because it has read a pad for others.
    tells_until: W,
    /// When it was last told.
    told_at: W,
    /// The reader that told it, until it has told one other process in turn.
    teller: W,
}

impl<W: Word> News<W> {
    /// Whether the process has been told since the last call, and within a second.
    pub(super) fn take(&self, now: Nanos) -> bool {
        self.told_at.flag() && now - Nanos(self.told_at.swap(0)) < Nanos::SECOND
    }
}

/// `current` is waking `task` with a message, soon after somebody has read a pad for others.
#[inline(never)]
pub fn pass_on<M: Machine>(current: &M::Task, task: &M::Task, machine: &M) -> Option<()> {
    let (from, to, now) = (M::process(current)?, M::process(task)?, machine.now());
    // A display or sound server would tell whichever client came next.
    if from.id == to.id || to.summary().is_server() || M::user(current) != M::user(task) {
        return None;
    }
    let (ours, theirs) = (&from.pad_news, &to.pad_news);
    if now < ours.tells_until.time() {
        theirs.teller.set(from.id.0);
    } else if ![0, to.id.0].contains(&ours.teller.get()) && now - ours.told_at.time() < RESPONSE {
        ours.teller.set(0);
    } else {
        return None;
    }
    theirs.told_at.set_time(now);
    Some(())
}

/// `current` has read from an input device, and does not hold the mutex. `is_pad_in_use` tells of
/// that device. `give_input` takes the mutex and calls [`super::controller::Controller::pad_input`].
pub fn read<M: Machine>(
    current: &M::Task,
    is_pad_in_use: impl FnOnce() -> bool,
    give_input: impl FnOnce(&M::Process) -> bool,
    machine: &M,
) {
    let Some(thread) = M::thread(current).filter(|_| is_pad_in_use()) else {
        return;
    };
    let (process, now) = (&*thread.process, machine.now());
    let played_at = process.played_pad_at.time();
    if played_at == Nanos::ZERO || now - played_at > Nanos::SECOND {
        process.pad_news.tells_until.set_time(now + RESPONSE);
        (machine.global().pad_news_until).set_time(now + RESPONSE + RESPONSE);
    }
    if !process.may_be_rated() || now - process.read_pad_at.time() < INTERVAL {
        return;
    }
    process.read_pad_at.set_time(now);
    if !process.with(machine, |standing| standing.is_reported()) {
        return;
    }
    if !give_input(process) {
        return machine.count(Event::PadRefused);
    }
    machine.count(Event::PadInput);
    process.pad_news.tells_until.set(0);
    view::contact(thread, machine);
}
