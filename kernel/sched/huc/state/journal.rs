// SPDX-License-Identifier: GPL-2.0

//! The journal of stutters. It lasts whether or not HuC is on.

use crate::{
    policy::stutter::journal::Journal,
    sys::{
        lock::{new_raw_spinlock, RawSpinLock},
        rwonce::Published,
        system::Heap,
    },
};
use kernel::prelude::*;

static JOURNAL: Published<Pin<KBox<RawSpinLock<Journal<Heap>>>>> = Published::new();

pub(crate) fn init() -> Result {
    let journal = Journal::new().ok_or(ENOMEM)?;
    let journal = new_raw_spinlock!(journal, c"huc_journal");
    JOURNAL.publish(KBox::new(KBox::pin_init(journal, GFP_KERNEL)?, GFP_KERNEL)?);
    Ok(())
}

// The build checks each function that takes a lock for panics, so callers must not absorb it.
#[inline(never)]
pub(crate) fn with<R>(f: impl FnOnce(&mut Journal<Heap>) -> R) -> Option<R> {
    Some(f(&mut JOURNAL.get()?.lock()))
}
