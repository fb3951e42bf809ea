// SPDX-License-Identifier: GPL-2.0

//! Wake-ups (§4.2.1), and the table in which one CPU counts them between two passes.

use super::index::hash;
use crate::policy::{units::NodeId, Store};

/// The channel that a wake-up came through.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Via {
    /// A socket, a futex, a signal, data in a pipe: one process has something for another.
    Message,
    /// Room in a pipe: the waker consumes what the woken process produces.
    Drain,
    /// A terminal's input.
    Keys,
    /// A terminal's output.
    Print,
}

/// What the wake-ups along one edge were like.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Traits {
    /// Some came [`Via::Message`].
    pub message: bool,
    /// Some handed the waker's own work on: keys, a drained pipe, or a request that carried a loan.
    pub handover: bool,
}

impl Traits {
    /// The traits of one wake-up, which `lent` a rating or not.
    #[inline]
    pub fn of(via: Via, lent: bool) -> Self {
        Self {
            message: via == Via::Message,
            handover: lent || matches!(via, Via::Keys | Via::Drain),
        }
    }

    /// The traits of two sets of wake-ups together.
    #[inline]
    pub fn union(self, other: Self) -> Self {
        Self {
            message: self.message | other.message,
            handover: self.handover | other.handover,
        }
    }
}

/// Some wake-ups of one process by another.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Wakeups {
    /// The waker.
    pub from: NodeId,
    /// The woken.
    pub to: NodeId,
    /// How many.
    pub count: u32,
    /// What they were like.
    pub traits: Traits,
}

/// Counts wake-ups in constant time and fixed memory.
pub struct WakeLog<S: Store> {
    /// A slot whose count is zero is vacant. The length is a power of two.
    slots: S::Array<Wakeups>,
    dropped: u64,
}

impl<S: Store> WakeLog<S> {
    const PROBES: usize = 8;

    /// Makes a log for about `pairs` pairs of processes.
    pub fn new(pairs: usize) -> Option<Self> {
        Some(Self {
            slots: S::array(pairs.next_power_of_two())?,
            dropped: 0,
        })
    }

    /// Counts one wake-up. When there is no room, one that involves a `rated` process displaces
    /// another pair, so that a storm elsewhere cannot hide the user's work.
    #[inline(always)]
    pub fn record(&mut self, from: NodeId, to: NodeId, traits: Traits, rated: bool) {
        let first = Wakeups {
            from,
            to,
            count: 1,
            traits,
        };
        let start = hash(from, to);
        let mask = self.slots.len().wrapping_sub(1);
        for step in 0..Self::PROBES {
            let Some(slot) = self.slots.get_mut(start.wrapping_add(step) & mask) else {
                break;
            };
            if slot.count == 0 {
                *slot = first;
                return;
            }
            if slot.from == from && slot.to == to {
                slot.count = slot.count.saturating_add(1);
                slot.traits = slot.traits.union(traits);
                return;
            }
        }
        let lost = match self.slots.get_mut(start & mask) {
            Some(slot) if rated => core::mem::replace(slot, first),
            _ => first,
        };
        self.dropped = self.dropped.saturating_add(lost.count.into());
    }

    /// Empties the log into `sink`, and returns how many wake-ups had found no room.
    pub fn drain(&mut self, mut sink: impl FnMut(Wakeups)) -> u64 {
        for slot in self.slots.iter_mut().filter(|slot| slot.count > 0) {
            sink(core::mem::take(slot));
        }
        core::mem::take(&mut self.dropped)
    }
}
