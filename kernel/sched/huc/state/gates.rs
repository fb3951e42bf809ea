// SPDX-License-Identifier: GPL-2.0

//! The disks' gates. A disk gets one when the user uses it, and loses it to another only when idle.

use crate::{
    policy::{
        disk::{gate::Gate, sender::Sessions},
        tuning::DISK_LINGER,
        units::Nanos,
        Word,
    },
    sys::{
        lock::{new_raw_spinlock, RawSpinLock},
        rwonce::Published,
        word::Shared,
    },
};
use kernel::{bindings, prelude::*};

const COUNT: usize = bindings::HUC_GATES as usize;

/// A place in the table. Its words are written under its lock, and spare most requests that lock.
struct Slot {
    disk: Shared,
    active_at: Shared,
    used: Shared,
    gate: Published<Pin<KBox<RawSpinLock<Gate>>>>,
}

static SLOTS: [Slot; COUNT] = [const {
    Slot {
        disk: Shared::ZERO,
        active_at: Shared::ZERO,
        used: Shared::ZERO,
        gate: Published::new(),
    }
}; COUNT];

/// About the latest of the slots' `used`.
static ANY_USED: Shared = Shared::ZERO;

pub(crate) static SESSIONS: Sessions<Shared> = Sessions::IDLE;

pub(crate) fn init() -> Result {
    for slot in &SLOTS {
        let gate = new_raw_spinlock!(Gate::default(), c"huc_gate");
        (slot.gate).publish(KBox::new(KBox::pin_init(gate, GFP_KERNEL)?, GFP_KERNEL)?);
    }
    Ok(())
}

fn find(disk: u64) -> Option<(usize, &'static Slot)> {
    (SLOTS.iter().enumerate()).find(|(_, slot)| slot.disk.get() == disk)
}

/// The number of the gate of `disk`, if the user has used that `within` so long.
pub(crate) fn used(disk: u64, within: Nanos, clock: Nanos) -> Option<usize> {
    let is_recent = |at: &Shared| at.flag() && clock < at.time() + within;
    let (number, slot) = is_recent(&ANY_USED).then(|| find(disk))??;
    is_recent(&slot.used).then_some(number)
}

/// The number of the gate of `disk`, unless it has none and all are in use.
pub(crate) fn claim(disk: u64, clock: Nanos) -> Option<usize> {
    if let Some((number, _)) = find(disk) {
        return Some(number);
    }
    let (number, slot) = (SLOTS.iter().enumerate()).min_by_key(|(_, slot)| slot.active_at.get())?;
    let is_idle = slot.disk.get() == 0 || clock > slot.active_at.time() + DISK_LINGER;
    let reassign = |gate: &mut Gate| {
        gate.reassign(number as u8);
        slot.disk.set(disk);
        number
    };
    is_idle.then(|| with(number, clock, reassign))?
}

/// Runs `f` on a gate, locked.
// The build checks each function that takes a lock for panics, so callers must not absorb it.
#[inline(never)]
pub(crate) fn with<R>(number: usize, clock: Nanos, f: impl FnOnce(&mut Gate) -> R) -> Option<R> {
    let slot = SLOTS.get(number)?;
    let mut gate = slot.gate.get()?.lock();
    let result = f(&mut gate);
    slot.active_at.set_time(clock);
    slot.used.set_time(gate.used());
    if gate.used() > ANY_USED.time() {
        ANY_USED.set_time(gate.used());
    }
    Some(result)
}
