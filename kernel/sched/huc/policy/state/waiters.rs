// SPDX-License-Identifier: GPL-2.0

//! The sleeping threads that the tick looks at, so that no wait needs a timer of its own.

use crate::policy::{units::Nanos, Word};

/// The waits that are followed at a time. A desktop has one or two.
const SLOTS: usize = 15;

/// Their TIDs. They change often, and so have their cache lines to themselves.
#[repr(align(64))]
pub struct Waiters<W> {
    slots: [W; SLOTS],
    /// The last tick in which a CPU looked at them.
    visited_at: W,
}

impl<W: Word> Waiters<W> {
    /// Nobody is waiting.
    pub const NONE: Self = Self {
        slots: [W::ZERO; SLOTS],
        visited_at: W::ZERO,
    };

    /// Adds the thread `tid`, unless it is there. Says whether there was room.
    #[inline]
    pub fn add(&self, tid: i32) -> bool {
        let mut word = tid as u64;
        if self.slots.iter().any(|slot| slot.get() == word) {
            return true;
        }
        // If another CPU has just taken a slot, its thread goes on to the next.
        (self.slots.iter().filter(|slot| !slot.flag())).any(|slot| {
            word = slot.swap(word);
            word == 0
        })
    }

    /// Takes each thread out and hands it to `visit`, which may add it again. Only the first CPU to
    /// come in the tick `now` gets any.
    #[inline]
    pub fn drain(&self, now: Nanos, mut visit: impl FnMut(i32)) {
        if self.slots.iter().any(W::flag) && self.visited_at.swap(now.0) != now.0 {
            for slot in self.slots.iter().filter(|slot| slot.flag()) {
                visit(slot.swap(0) as i32);
            }
        }
    }
}
