// SPDX-License-Identifier: GPL-2.0

//! The game pads. Their lock is taken only for a pad's events, and for reads just after one.

use super::context::Now;
use crate::{
    policy::{
        control::trust,
        report::pad::{Device, Event, Pads},
        standing::loan::Context,
        units::Nanos,
    },
    sys::{
        lock::{new_raw_spinlock, RawSpinLock},
        rwonce::{AccessOnce, Published},
    },
};
use kernel::{prelude::*, sync::atomic::Atomic};

static PADS: Published<Pin<KBox<RawSpinLock<Pads>>>> = Published::new();
/// Until when any is in use.
static IN_USE_UNTIL: Atomic<u64> = Atomic::new(0);

pub(crate) fn init() -> Result {
    let pads = new_raw_spinlock!(Pads::default(), c"huc_pads");
    PADS.publish(KBox::new(KBox::pin_init(pads, GFP_KERNEL)?, GFP_KERNEL)?);
    Ok(())
}

pub(crate) fn event(names: [Device; 2], event: Event) {
    let now = Now::get().now();
    if (PADS.get()).is_some_and(|pads| pads.lock().event(names, event, now)) {
        IN_USE_UNTIL.write_once((now + Nanos::SECOND).0);
        trust::input_seen(&Now::get());
    }
}

// The build checks each function that takes a lock for panics, so callers must not absorb it.
#[inline(never)]
pub(crate) fn is_in_use(device: Device) -> bool {
    let now = Now::get().now();
    now.0 < IN_USE_UNTIL.read_once()
        && (PADS.get()).is_some_and(|pads| pads.lock().is_in_use(device, now))
}
