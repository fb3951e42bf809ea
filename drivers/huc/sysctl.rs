// SPDX-License-Identifier: GPL-2.0

//! `kernel.huc` and the tunables.

use crate::{
    sched::{
        engine::Engine,
        status::{State, Status},
    },
    state::tunables,
    sys::sysctl::{self, Sysctl},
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

pub(crate) fn register() -> Result {
    static ALL: [&dyn Sysctl; 8] = [
        &Switch,
        &tunables::QUANTUM,
        &tunables::EPOCH,
        &tunables::OTHER_SHARE,
        &tunables::LOAN,
        &tunables::DECAY,
        &tunables::LIFETIME,
        &tunables::WATCHDOG,
    ];
    sysctl::register(c"kernel", &ALL)
}
