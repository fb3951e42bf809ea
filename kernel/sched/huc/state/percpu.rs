// SPDX-License-Identifier: GPL-2.0

//! What HuC keeps for each CPU.

use super::tree::RunQueue;
use crate::{
    policy::{
        class::light::Budget,
        cpu::{
            duty::Duty,
            placement::{Census, Counts},
        },
    },
    sys::{
        cpu::Cpu,
        log::LockedLog,
        rq::RqOwned,
        rwonce::{AccessOnce, Published},
        word::Shared,
    },
};
use kernel::{prelude::*, sync::atomic::Atomic};

static ALL: Published<KVec<Option<KBox<PerCpu>>>> = Published::new();

#[repr(align(64))]
pub(crate) struct PerCpu {
    pub(crate) cpu: Cpu,
    /// A [`Census`], written under the rq lock. A reader may get the words of two.
    census: [Atomic<u64>; 3],
    /// Spent under the rq lock.
    pub(crate) light: Budget<Shared>,
    /// Since the last tick, a task has spun here with no ordinary task to give its time to.
    pub(crate) wants_ordinary: Atomic<bool>,
    /// The ticks that have found a task of HuC's class running here on a shared or slow core.
    pub(crate) cramped: Duty<Shared>,
    /// The last tick in which a running task set out for this CPU.
    pub(crate) claimed_at: Atomic<u64>,
    /// As [`super::speeds`] last found it.
    pub(super) speed: Atomic<u32>,
    pub(crate) queue: RqOwned<RunQueue>,
    /// There while HuC is on. Other CPUs take the lock only to swap it for an empty one.
    pub(crate) log: LockedLog,
}

impl PerCpu {
    pub(crate) fn init() -> Result {
        let mut all = KVec::new();
        for cpu in Cpu::all() {
            while all.len() < cpu.number() as usize {
                all.push(None, GFP_KERNEL)?;
            }
            let queue = RunQueue::new(cpu.number()).ok_or(ENOMEM)?;
            let local = Self {
                census: [const { Atomic::new(0) }; 3],
                light: Budget::default(),
                wants_ordinary: Atomic::new(false),
                cramped: Duty::default(),
                claimed_at: Atomic::new(0),
                speed: Atomic::new(0),
                queue: RqOwned::new(queue),
                cpu,
                log: LockedLog::empty(),
            };
            all.push(Some(KBox::new(local, GFP_KERNEL)?), GFP_KERNEL)?;
        }
        ALL.publish(KBox::new(all, GFP_KERNEL)?);
        Ok(())
    }

    /// Gives `None` only before [`Self::init`].
    #[inline]
    pub(crate) fn of(cpu: Cpu) -> Option<&'static Self> {
        ALL.get()?.get(cpu.number() as usize)?.as_deref()
    }

    pub(crate) fn all() -> impl Iterator<Item = &'static Self> {
        Cpu::all().filter_map(Self::of)
    }

    #[inline]
    pub(crate) fn census(&self) -> Census {
        let [tasks, applications, present] = &self.census;
        Census {
            tasks: Counts(tasks.read_once()),
            applications: Counts(applications.read_once()),
            present: present.read_once(),
        }
    }

    #[inline]
    pub(crate) fn publish(&self, census: Census) {
        let [tasks, applications, present] = &self.census;
        tasks.write_once(census.tasks.0);
        applications.write_once(census.applications.0);
        present.write_once(census.present);
    }
}
