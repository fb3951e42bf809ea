// SPDX-License-Identifier: GPL-2.0

//! The policy's memory and shared numbers, for one thread.

use huc_policy::{Store, Word};
use std::cell::Cell;

thread_local! {
    /// How many more allocations succeed before one fails.
    pub static FAIL_AFTER: Cell<Option<usize>> = const { Cell::new(None) };
}

fn allocate() -> Option<()> {
    let left = FAIL_AFTER.get();
    FAIL_AFTER.set(left.and_then(|left| left.checked_sub(1)));
    (left != Some(0)).then_some(())
}

pub struct Heap;

impl Store for Heap {
    type Array<T> = Vec<T>;

    fn array<T: Default>(len: usize) -> Option<Vec<T>> {
        allocate()?;
        Some(std::iter::repeat_with(T::default).take(len).collect())
    }

    fn push<T>(array: &mut Vec<T>, value: T) -> Option<()> {
        allocate().map(|()| array.push(value))
    }

    fn truncate<T>(array: &mut Vec<T>, len: usize) {
        array.truncate(len);
    }
}

#[derive(Default)]
pub struct Number(Cell<u64>);

impl Word for Number {
    #[allow(clippy::declare_interior_mutable_const)] // Each use is meant to be a new word.
    const ZERO: Self = Self(Cell::new(0));

    fn get(&self) -> u64 {
        self.0.get()
    }

    fn set(&self, value: u64) {
        self.0.set(value);
    }

    fn swap(&self, value: u64) -> u64 {
        self.0.replace(value)
    }

    fn add(&self, value: u64) -> u64 {
        self.0.replace(self.get().wrapping_add(value))
    }
}
