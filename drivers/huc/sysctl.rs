// SPDX-License-Identifier: GPL-2.0

//! `kernel.huc` and the tunables.

use crate::{
    sched::{
        engine::Engine,
        status::{State, Status},
    },
    state::tunables,
    sys::{
        sysctl::{self, Sysctl},
        system,
    },
};
use kernel::prelude::*;

struct Switch;

impl Sysctl for Switch {
    fn name(&self) -> &'static CStr {
        c"huc"
    }

    fn range(&self) -> (u32, u32) {
        (0, 1)
    }

    fn get(&self) -> u32 {
        (Status::read().state != State::Off).into()
    }

    fn set(&self, value: u32) -> Result {
        Engine::lock()?.switch(value != 0)
    }
}

/// `kernel.huc_io`, which also lets go of what is being held.
struct Io;

impl Sysctl for Io {
    fn name(&self) -> &'static CStr {
        tunables::IO.name()
    }

    fn range(&self) -> (u32, u32) {
        tunables::IO.range()
    }

    fn get(&self) -> u32 {
        tunables::IO.get()
    }

    fn set(&self, value: u32) -> Result {
        (tunables::IO.set(value)).inspect(|()| system::retry_held_requests())
    }
}

pub(crate) fn register() -> Result {
    static ALL: [&dyn Sysctl; 10] = [
        &Switch,
        &tunables::QUANTUM,
        &tunables::EPOCH,
        &tunables::OTHER_SHARE,
        &tunables::LOAN,
        &tunables::DECAY,
        &tunables::LIFETIME,
        &tunables::WATCHDOG,
        &Io,
        &tunables::MEMORY,
    ];
    sysctl::register(c"kernel", &ALL)
}
