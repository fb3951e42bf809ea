// SPDX-License-Identifier: GPL-2.0

//! Decides which item runs next, so that every core has work and few guests are booted.
//!
//! Items that can share a guest form a batch, which one worker runs in order. A worker that finds
//! no batch free takes over the second half of the longest one, in a guest of its own.

use std::cmp::Reverse;
use std::collections::{BTreeSet, VecDeque};
use std::time::Duration;

/// How many items without cores of their own run at once. Each has stretches on one core.
pub(super) const HOST_JOBS: usize = 3;
/// Less work than this is not worth another boot and another start of the desktop.
const WORTH_A_BOOT: Duration = Duration::from_secs(30);

/// What the queue knows of an item. Items are numbered in the order in which they are given.
#[derive(Clone, Default)]
pub(super) struct Entry {
    pub cores: usize,
    pub boot: Option<String>,
    /// The numbers of the items that must have succeeded first.
    pub needs: Vec<usize>,
    pub expected: Duration,
}

struct Batch {
    cores: usize,
    waiting: VecDeque<usize>,
    has_worker: bool,
}

pub(super) struct Queue {
    entries: Vec<Entry>,
    batches: Vec<Batch>,
    succeeded: BTreeSet<usize>,
    cores: usize,
    may_split: bool,
}

impl Queue {
    pub fn new(entries: Vec<Entry>, cores: usize, may_split: bool) -> Self {
        let mut batches: Vec<Batch> = Vec::new();
        for (number, entry) in entries.iter().enumerate() {
            let shares = |batch: &&mut Batch| {
                let first = &entries[batch.waiting[0]];
                entry.boot.is_some() && (&entry.boot, &entry.needs) == (&first.boot, &first.needs)
            };
            match batches.iter_mut().find(shares) {
                Some(batch) => batch.waiting.push_back(number),
                None => batches.push(Batch {
                    cores: entry.cores.min(cores),
                    waiting: [number].into(),
                    has_worker: false,
                }),
            }
        }
        Self {
            entries,
            batches,
            succeeded: BTreeSet::new(),
            cores,
            may_split,
        }
    }

    /// Gives a worker a batch, if there is one that can start now.
    pub fn claim(&mut self) -> Option<usize> {
        let free = (0..self.batches.len()).filter(|&id| {
            let batch = &self.batches[id];
            !batch.has_worker && self.is_ready(batch) && self.has_room_for(batch)
        });
        // Wide guests mostly sleep, so they go first, while there are builds to fill their cores.
        // Then the longest, so that the cores finish together. The host's items keep their order.
        let rank = |&id: &usize| match &self.batches[id] {
            Batch { cores: 0, .. } => (Reverse(0), Reverse(Duration::ZERO)),
            batch => (Reverse(batch.cores), Reverse(self.time_left(batch))),
        };
        let id = free.min_by_key(rank).or_else(|| self.split())?;
        self.batches[id].has_worker = true;
        Some(id)
    }

    /// The batch's next item. After `None` the worker drops its guest, and then calls `release`.
    pub fn next(&mut self, batch: usize) -> Option<usize> {
        self.batches[batch].waiting.pop_front()
    }

    pub fn release(&mut self, batch: usize) {
        self.batches[batch].has_worker = false;
    }

    pub fn succeed(&mut self, item: usize) {
        self.succeeded.insert(item);
    }

    /// Whether a worker may yet free a core or finish a build.
    pub fn is_busy(&self) -> bool {
        self.batches.iter().any(|batch| batch.has_worker)
    }

    /// Hands out nothing more.
    pub fn close(&mut self) {
        (self.batches.iter_mut()).for_each(|batch| batch.waiting.clear());
    }

    fn is_ready(&self, batch: &Batch) -> bool {
        let first = batch.waiting.front().map(|&item| &self.entries[item]);
        first.is_some_and(|first| first.needs.iter().all(|it| self.succeeded.contains(it)))
    }

    fn has_room_for(&self, batch: &Batch) -> bool {
        let running = self.batches.iter().filter(|other| other.has_worker);
        match batch.cores {
            0 => running.filter(|other| other.cores == 0).count() < HOST_JOBS,
            cores => running.map(|other| other.cores).sum::<usize>() + cores <= self.cores,
        }
    }

    fn time_left(&self, batch: &Batch) -> Duration {
        let items = batch.waiting.iter();
        items.map(|&item| self.entries[item].expected).sum()
    }

    /// Makes a new batch of the later half of the longest that has a worker. A wide guest keeps
    /// its batch, since its last scenario may look for what the others have leaked.
    fn split(&mut self) -> Option<usize> {
        let candidates = (self.batches.iter().enumerate())
            .filter(|(_, batch)| batch.has_worker && batch.cores == 1 && self.has_room_for(batch));
        let (left, id) = (candidates.map(|(id, batch)| (self.time_left(batch), id))).max()?;
        if !self.may_split || left < 2 * WORTH_A_BOOT {
            return None;
        }
        let (old, mut waiting, mut taken) =
            (&mut self.batches[id], VecDeque::new(), Duration::ZERO);
        while taken < left / 2 {
            let item = old.waiting.pop_back()?;
            taken += self.entries[item].expected;
            waiting.push_front(item);
        }
        let cores = old.cores;
        self.batches.push(Batch {
            cores,
            waiting,
            has_worker: false,
        });
        Some(self.batches.len() - 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn guest(boot: &str, cores: usize, seconds: u64) -> Entry {
        Entry {
            cores,
            boot: Some(boot.into()),
            needs: Vec::new(),
            expected: Duration::from_secs(seconds),
        }
    }

    /// Claims a batch and takes all of its items.
    fn take(queue: &mut Queue) -> Option<(usize, Vec<usize>)> {
        let batch = queue.claim()?;
        Some((batch, std::iter::from_fn(|| queue.next(batch)).collect()))
    }

    #[test]
    fn a_wide_guest_has_the_cores_to_itself_and_then_the_longest_go_first() {
        let entries = [("a", 1, 5), ("b", 1, 4), ("wide", 8, 1), ("b", 1, 4)];
        let entries = entries.map(|(boot, cores, seconds)| guest(boot, cores, seconds));
        let mut queue = Queue::new(entries.into(), 2, true);
        let (wide, items) = take(&mut queue).unwrap();
        assert_eq!((items, queue.claim()), (vec![2], None));
        queue.release(wide);
        assert_eq!(take(&mut queue).unwrap().1, [1, 3]);
        assert_eq!(take(&mut queue).unwrap().1, [0]);
    }

    #[test]
    fn the_hosts_items_run_beside_guests_in_their_order() {
        let mut entries = vec![Entry::default(); HOST_JOBS + 1];
        entries[HOST_JOBS].expected = Duration::from_secs(100);
        entries.push(guest("wide", 2, 1));
        let mut queue = Queue::new(entries, 2, true);
        let started = std::iter::from_fn(|| take(&mut queue)).flat_map(|(_, items)| items);
        let wanted = [HOST_JOBS + 1].into_iter().chain(0..HOST_JOBS);
        assert_eq!(Vec::from_iter(started), Vec::from_iter(wanted));
    }

    #[test]
    fn an_item_starts_only_once_its_build_has_succeeded() {
        let needy = Entry {
            needs: vec![0],
            ..guest("a", 1, 1)
        };
        let mut queue = Queue::new(vec![Entry::default(), needy], 2, true);
        let (build, _) = take(&mut queue).unwrap();
        queue.release(build);
        assert!(queue.claim().is_none() && !queue.is_busy());
        queue.succeed(0);
        assert_eq!(take(&mut queue).unwrap().1, [1]);
    }

    #[test]
    fn an_idle_core_takes_half_of_a_batch_that_is_worth_a_boot() {
        let second_worker = |seconds, cores, may_split| {
            let mut queue = Queue::new(vec![guest("a", 1, seconds); 4], cores, may_split);
            queue.claim();
            take(&mut queue).map(|(_, items)| items)
        };
        assert_eq!(second_worker(20, 2, true), Some(vec![2, 3]));
        assert_eq!(second_worker(5, 2, true), None);
        assert_eq!(second_worker(20, 1, true), None);
        assert_eq!(second_worker(20, 2, false), None);
    }
}
