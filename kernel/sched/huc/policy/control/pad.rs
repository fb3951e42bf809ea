// SPDX-License-Identifier: GPL-2.0

//! A process that draws where the user can see, and reads a pad that is in use, has input.

use crate::policy::{
    event::Event, machine::Machine, state::process::Process, task::view, units::Nanos, Word,
};

/// One process takes the mutex no more often than this.
const INTERVAL: Nanos = Nanos::from_millis(250);

/// `current` has read from an input device, and does not hold the mutex. `is_pad_in_use` tells of
/// that device. `give_input` takes the mutex and calls [`super::controller::Controller::pad_input`].
pub fn read<M: Machine>(
    current: &M::Task,
    is_pad_in_use: impl FnOnce() -> bool,
    give_input: impl FnOnce(&M::Process) -> bool,
    machine: &M,
) {
    let thread = M::thread(current).filter(|it| it.process.may_be_rated());
    let Some(thread) = thread.filter(|_| is_pad_in_use()) else {
        return;
    };
    let (process, now) = (&*thread.process, machine.now());
    if now - process.read_pad_at.time() < INTERVAL {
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
    process.played_pad_at.set_time(now);
    view::contact(thread, machine);
}
