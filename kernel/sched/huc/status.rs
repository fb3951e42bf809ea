// SPDX-License-Identifier: GPL-2.0

//! What the engine shows to everybody.
//!
//! Any user may read it, so reading must not take the engine's mutex: a reader that is starved
//! while it holds that would keep the display server waiting.

use crate::{
    policy::{machine::Machine, report::role::Role, state::accounts::REPORTERS, units::NodeId},
    state::context::Now,
    sys::lock::{new_raw_spinlock, RawSpinLock},
};
use kernel::{prelude::*, sync::SetOnce};

static STATUS: SetOnce<Pin<KBox<RawSpinLock<Status>>>> = SetOnce::new();

#[derive(Clone, Copy, Default, Eq, PartialEq)]
pub(crate) enum State {
    #[default]
    Off,
    /// Switched on, but a sched_ext scheduler is loaded.
    StandingDown,
    On,
}

impl State {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Off => "off",
            Self::StandingDown => "standing-down",
            Self::On => "on",
        }
    }
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Status {
    pub(crate) state: State,
    pub(crate) reporters: [Option<(NodeId, Role)>; REPORTERS],
}

impl Status {
    pub(crate) fn init() -> Result {
        let status = new_raw_spinlock!(Self::default(), c"huc_status");
        let status = KBox::pin_init(status, GFP_KERNEL)?;
        STATUS.populate(status).then_some(()).ok_or(EBUSY)
    }

    // The build checks each function that takes a lock for panics, so callers must not absorb it.
    #[inline(never)]
    pub(crate) fn read() -> Self {
        let mut status = STATUS.as_ref().map_or_else(Self::default, |b| *b.lock());
        // The watchdog has tripped, and the engine has yet to notice.
        if status.state == State::On && !Now::get().is_active() {
            status.state = State::Off;
        }
        status
    }

    #[inline(never)]
    pub(crate) fn publish(self) {
        if let Some(status) = STATUS.as_ref() {
            *status.lock() = self;
        }
    }
}
