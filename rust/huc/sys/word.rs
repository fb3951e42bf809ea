// SPDX-License-Identifier: GPL-2.0

//! The numbers that the policy shares between CPUs.

use super::rwonce::AccessOnce;
use crate::policy::Word;
use kernel::sync::atomic::{Atomic, Full};

pub(crate) struct Shared(Atomic<u64>);

impl Default for Shared {
    fn default() -> Self {
        Self(Atomic::new(0))
    }
}

impl Word for Shared {
    #[inline(always)]
    fn get(&self) -> u64 {
        self.0.read_once()
    }

    #[inline(always)]
    fn set(&self, value: u64) {
        self.0.write_once(value);
    }

    #[inline(always)]
    fn add(&self, value: u64) -> u64 {
        self.0.fetch_add(value, Full)
    }
}
