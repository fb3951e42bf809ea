// SPDX-License-Identifier: GPL-2.0

//! A process that draws where the user can see, and reads a pad that is in use, has input.

use super::engine::Engine;
use crate::{
    policy::{report::pad::Device, standing::loan::Context, units::Nanos},
    sched::state::{context::Now, pads},
    sys::{rwonce::AccessOnce, task::TaskExt},
};
use kernel::{prelude::*, task::Task};

/// One process takes the mutex no more often than this.
const INTERVAL: Nanos = Nanos::from_millis(250);

/// The current task has read from an input device. May sleep.
pub(crate) fn read(device: Device) {
    let current: &Task = current!();
    let thread = current.thread().filter(|it| it.process.may_be_rated());
    let Some(thread) = thread.filter(|_| pads::is_in_use(device)) else {
        return;
    };
    let (process, now) = (&thread.process, Now::get());
    if now.now() - Nanos(process.read_pad_at.read_once()) < INTERVAL {
        return;
    }
    process.read_pad_at.write_once(now.now().0);
    if !process.with(&now, |standing| standing.is_reported()) {
        return;
    }
    if Engine::lock().is_ok_and(|mut engine| engine.pad_input(process)) {
        process.played_pad_at.write_once(now.now().0);
        thread.contact(now.now());
    }
}
