// SPDX-License-Identifier: GPL-2.0

use huc_policy::Store;

pub struct Heap;

impl Store for Heap {
    type Array<T> = Vec<T>;

    fn array<T: Default>(len: usize) -> Option<Vec<T>> {
        Some(std::iter::repeat_with(T::default).take(len).collect())
    }
}
