// SPDX-License-Identifier: GPL-2.0

//! The `kernel.huc_*` tunables. Each takes effect at once.

use crate::sys::{rwonce::AccessOnce, sysctl::Sysctl};
use kernel::{prelude::*, sync::atomic::Atomic};

pub(crate) struct Tunable {
    name: &'static CStr,
    range: (u32, u32),
    value: Atomic<u32>,
}

impl Tunable {
    const fn new(name: &'static CStr, default: u32, range: (u32, u32)) -> Self {
        let value = Atomic::new(default);
        Self { name, range, value }
    }
}

impl Sysctl for Tunable {
    fn name(&self) -> &'static CStr {
        self.name
    }

    fn range(&self) -> (u32, u32) {
        self.range
    }

    #[inline]
    fn get(&self) -> u32 {
        self.value.read_once()
    }

    fn set(&self, value: u32) -> Result {
        self.value.write_once(value);
        Ok(())
    }
}

pub(crate) static QUANTUM: Tunable = Tunable::new(c"huc_quantum_us", 2000, (500, 100_000));
pub(crate) static EPOCH: Tunable = Tunable::new(c"huc_epoch_us", 10_000, (2000, 50_000));
pub(crate) static OTHER_SHARE: Tunable = Tunable::new(c"huc_other_share", 10, (5, 90));
pub(crate) static LOAN: Tunable = Tunable::new(c"huc_loan_ms", 1500, (100, 30_000));
pub(crate) static DECAY: Tunable = Tunable::new(c"huc_decay", 0, (0, 2));
pub(crate) static LIFETIME: Tunable = Tunable::new(c"huc_edge_lifetime_s", 3, (1, 60));
pub(crate) static WATCHDOG: Tunable = Tunable::new(c"huc_watchdog_ms", 5000, (1000, 60_000));
pub(crate) static IO: Tunable = Tunable::new(c"huc_io", 1, (0, 1));
pub(crate) static MEMORY: Tunable = Tunable::new(c"huc_memory", 1, (0, 1));
