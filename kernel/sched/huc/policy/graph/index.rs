// SPDX-License-Identifier: GPL-2.0

//! A hash index into an array that is kept elsewhere.

use crate::policy::{units::NodeId, Store};

/// Hashes one edge, or one node when `to` is [`NodeId::NONE`].
#[inline]
pub(crate) fn hash(from: NodeId, to: NodeId) -> usize {
    const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;
    let mixed = from.0.wrapping_mul(GOLDEN).rotate_left(29) ^ to.0;
    (mixed.wrapping_mul(GOLDEN) >> 40) as usize
}

/// Open addressing, at most half full.
pub(crate) struct Index<S: Store> {
    /// A position plus one, or zero in a vacant slot. The length is a power of two.
    slots: S::Array<u32>,
    /// The part of `slots` in use, less one. A small graph pays for clearing a small table.
    mask: usize,
}

impl<S: Store> Index<S> {
    /// Bounds the work that colliding keys can cause. A key that needs more is not stored.
    const PROBES: usize = 128;

    pub(crate) fn new(capacity: usize) -> Option<Self> {
        Some(Self {
            slots: S::array(Self::slots_for(capacity))?,
            mask: 0,
        })
    }

    fn slots_for(keys: usize) -> usize {
        keys.saturating_mul(2).next_power_of_two()
    }

    /// How many keys fit before the next [`Self::reset`].
    pub(crate) fn room(&self) -> usize {
        self.mask.div_ceil(2)
    }

    /// Forgets all keys, and makes room for `keys` of them as far as the capacity allows.
    pub(crate) fn reset(&mut self, keys: usize) {
        let len = Self::slots_for(keys).min(self.slots.len());
        self.slots.iter_mut().take(len).for_each(|slot| *slot = 0);
        self.mask = len.saturating_sub(1);
    }

    /// Finds the position that `is_key` accepts. Failing that, gives the slot where it would go.
    #[inline]
    pub(crate) fn find(
        &self,
        hash: usize,
        is_key: impl Fn(usize) -> bool,
    ) -> Result<usize, Option<Vacancy>> {
        for step in 0..Self::PROBES {
            let slot = hash.wrapping_add(step) & self.mask;
            match self.slots.get(slot).and_then(|held| held.checked_sub(1)) {
                None => return Err(Some(Vacancy(slot))),
                Some(position) if is_key(position as usize) => return Ok(position as usize),
                Some(_) => {}
            }
        }
        Err(None)
    }

    #[inline]
    pub(crate) fn fill(&mut self, vacancy: Vacancy, position: usize) {
        if let Some(slot) = self.slots.get_mut(vacancy.0) {
            *slot = (position as u32).wrapping_add(1);
        }
    }
}

/// A vacant slot of an [`Index`].
pub(crate) struct Vacancy(usize);
