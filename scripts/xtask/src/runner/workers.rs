// SPDX-License-Identifier: GPL-2.0

//! The threads that take items from the queue and run them.

use std::panic::{catch_unwind, AssertUnwindSafe};
use std::sync::mpsc::{self, Sender};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{anyhow, Result};

use super::item::{Attempt, Item};
use super::queue::Queue;
use super::records::Record;
use crate::guest::Guest;
use crate::host::cpu;

/// An item that has ended.
pub(super) struct Finished {
    pub number: usize,
    pub result: Result<Record>,
    pub notes: String,
    /// By the clock if the item had cores of its own, and otherwise the CPU time of its commands.
    pub took: Duration,
}

pub(super) struct Workers<'a> {
    pub items: &'a [&'a Item<'a>],
    /// Which items get only the CPU time that the others leave.
    pub is_filler: &'a (dyn Fn(usize) -> bool + Sync),
    pub deadline: Option<Instant>,
    pub queue: Mutex<Queue>,
    pub changed: Condvar,
}

impl Workers<'_> {
    /// Runs `count` workers until nothing more can start, and reports each item as it ends.
    pub fn run(&self, count: usize, report: impl FnMut(Finished)) {
        let (sender, finished) = mpsc::channel();
        thread::scope(|scope| {
            for sender in vec![sender; count] {
                scope.spawn(move || self.work(&sender));
            }
            finished.into_iter().for_each(report);
        });
    }

    /// A guest stays with the thread that booted it, since QEMU is killed when that thread ends.
    fn work(&self, finished: &Sender<Finished>) {
        while let Some(batch) = self.claim() {
            let mut guest = None;
            while let Some(number) = self.next(batch) {
                let report = match (self.is_filler)(number) {
                    true => cpu::when_idle(|| self.attempt(number, &mut None)),
                    false => self.attempt(number, &mut guest),
                };
                let succeeded = report.result.is_ok();
                // The receiver outlives the workers.
                let _ = finished.send(report);
                if succeeded {
                    self.queue().succeed(number);
                }
            }
            drop(guest);
            self.queue().release(batch);
            self.changed.notify_all();
        }
    }

    fn claim(&self) -> Option<usize> {
        let (mut queue, mut batch) = (self.queue(), None);
        while batch.is_none() {
            batch = queue.claim();
            if !queue.is_busy() {
                break;
            } else if batch.is_none() {
                queue = (self.changed.wait(queue)).unwrap_or_else(PoisonError::into_inner);
            }
        }
        batch
    }

    fn next(&self, batch: usize) -> Option<usize> {
        let mut queue = self.queue();
        if self.deadline.is_some_and(|time| Instant::now() >= time) {
            queue.close();
        }
        queue.next(batch)
    }

    fn attempt(&self, number: usize, guest: &mut Option<Guest>) -> Finished {
        let item = self.items[number];
        let mut attempt = Attempt::new(item, guest.take());
        let (started, used) = (Instant::now(), cpu::used());
        let result = catch_unwind(AssertUnwindSafe(|| (item.work)(&mut attempt)));
        let result = result.unwrap_or_else(|_| Err(anyhow!("xtask panicked")));
        *guest = attempt.guest;
        Finished {
            number,
            result: result.map(|()| attempt.record),
            notes: attempt.notes,
            took: match item.cores {
                0 => cpu::used() - used,
                _ => started.elapsed(),
            },
        }
    }

    fn queue(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
