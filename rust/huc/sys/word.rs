// SPDX-License-Identifier: GPL-2.0

//! The numbers that the policy shares between CPUs.

use super::rwonce::AccessOnce;
use crate::policy::Word;
use kernel::sync::atomic::{Atomic, Full, Relaxed};

pub(crate) struct Shared(Atomic<u64>);

impl Default for Shared {
    fn default() -> Self {
        Self::ZERO
    }
}

impl Word for Shared {
    #[allow(clippy::declare_interior_mutable_const)] // Each use is meant to be a new word.
    const ZERO: Self = Self(Atomic::new(0));

    #[inline(always)]
    fn get(&self) -> u64 {
        self.0.read_once()
    }

    #[inline(always)]
    fn set(&self, value: u64) {
        self.0.write_once(value);
    }

    #[inline(always)]
    fn swap(&self, value: u64) -> u64 {
        self.0.xchg(value, Relaxed)
    }

    #[inline(always)]
    fn add(&self, value: u64) -> u64 {
        self.0.fetch_add(value, Full)
    }
}
