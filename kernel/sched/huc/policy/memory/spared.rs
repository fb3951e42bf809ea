// SPDX-License-Identifier: GPL-2.0

//! Chooses, once a second, the processes whose pages reclaim passes over.

use super::{is_remembered, Memory, State};
use crate::policy::{
    class::{evidence::ThreadKind, table::Cell},
    event::Event,
    state::process::Process,
    tuning::{SPARED_PARTS, THRASHING_PERCENT},
    units::{Nanos, NodeId},
    Word,
};
use core::cmp::Reverse;

/// How many processes are remembered.
const CAPACITY: usize = 128;

#[derive(Clone, Copy, Default)]
struct Entry {
    /// [`NodeId::NONE`] in a free entry, which is then all zeros.
    id: NodeId,
    attended_at: Nanos,
    pages: u64,
}

/// The processes that the user has lately attended to. No other process is marked as spared.
pub struct Spared {
    /// The latest come first.
    entries: [Entry; CAPACITY],
    /// What was in swap when memory was last ample.
    swapped_at_ease: u64,
}

impl Default for Spared {
    fn default() -> Self {
        Self {
            entries: [Entry::default(); CAPACITY],
            swapped_at_ease: 0,
        }
    }
}

impl Spared {
    /// Remembers those of the `rated` processes that are attended to, and marks as many as fit.
    /// Says whether any is spared.
    pub fn pass<M: Memory>(&mut self, rated: impl Iterator<Item = NodeId>, machine: &M) -> bool {
        for id in rated.filter(|&id| note_attention(id, machine)) {
            self.remember(id, machine);
        }
        for entry in self.entries.iter_mut().filter(|it| it.id != NodeId::NONE) {
            let seen = machine.with_process(entry.id, |process, leader| {
                if !is_remembered(process, machine.now()) {
                    machine.spare(leader, false);
                    return None;
                }
                Some(Entry {
                    id: process.id,
                    attended_at: process.attended_at.time(),
                    pages: M::resident(leader),
                })
            });
            *entry = seen.flatten().unwrap_or_default();
        }
        self.sort();
        self.mark(machine)
    }

    /// By insertion, since the order seldom changes.
    fn sort(&mut self) {
        // Among equals the small come first, so that a large window does not crowd out its server.
        let rank = |entries: &[Entry], at: usize| {
            entries
                .get(at)
                .map(|it| (Reverse(it.attended_at), it.pages))
        };
        for mut at in 1..CAPACITY {
            while at > 0 && rank(&self.entries, at) < rank(&self.entries, at - 1) {
                self.entries.swap(at, at - 1);
                at -= 1;
            }
        }
    }

    /// Spares nobody any more.
    pub fn clear<M: Memory>(&mut self, machine: &M) {
        for entry in &mut self.entries {
            forget(entry, machine);
        }
    }

    fn remember<M: Memory>(&mut self, id: NodeId, machine: &M) {
        if self.entries.iter().any(|entry| entry.id == id) {
            return;
        }
        if let Some(oldest) = self.entries.iter_mut().min_by_key(|it| it.attended_at) {
            forget(oldest, machine);
            (oldest.id, oldest.attended_at) = (id, machine.now());
        }
    }

    /// How many pages may go to windows that the user has left.
    ///
    /// A job's misses grow with what it has in swap. If at most half of that is on their account, it
    /// keeps half its rate. One that would fit but for them gets all their pages in the end.
    fn room_for_the_left(&mut self, memory: State) -> u64 {
        if memory.stalled_percent == 0 || memory.swapped < self.swapped_at_ease {
            self.swapped_at_ease = memory.swapped;
        }
        match memory.stalled_percent >= THRASHING_PERCENT {
            true => memory.swapped.saturating_sub(self.swapped_at_ease) / 2,
            false => u64::MAX,
        }
    }

    fn mark<M: Memory>(&mut self, machine: &M) -> bool {
        let memory = machine.memory();
        let (mut room, mut for_the_left) =
            (memory.pages / SPARED_PARTS, self.room_for_the_left(memory));
        let mut is_any = false;
        for entry in self.entries.iter().filter(|it| it.id != NodeId::NONE) {
            let left = if entry.attended_at < machine.now() {
                entry.pages
            } else {
                0
            };
            let fits = !machine.count_if(entry.pages > room, Event::MemoryTooLarge)
                && !machine.count_if(left > for_the_left, Event::MemoryGivenUp);
            if fits {
                room = room.saturating_sub(entry.pages);
                for_the_left = for_the_left.saturating_sub(left);
            }
            is_any |= fits;
            machine.with_process(entry.id, |_, leader| machine.spare(leader, fits));
        }
        is_any
    }
}

/// Says whether the process `id` is played or watched, or serves one that is. A job does neither.
fn note_attention<M: Memory>(id: NodeId, machine: &M) -> bool {
    let noted = machine.with_process(id, |process, _| {
        let entitlement = process.entitlement(machine).filter(|it| !it.job)?;
        Cell::of(&entitlement, ThreadKind::Front, machine)
            .filter(|_| !process.is_never_promoted())?;
        process.attended_at.set_time(machine.now());
        Some(())
    });
    noted.flatten().is_some()
}

fn forget<M: Memory>(entry: &mut Entry, machine: &M) {
    let id = core::mem::take(entry).id;
    if id != NodeId::NONE {
        machine.with_process(id, |_, leader| machine.spare(leader, false));
    }
}
