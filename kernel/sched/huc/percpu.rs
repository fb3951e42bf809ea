// SPDX-License-Identifier: GPL-2.0

//! What HuC keeps for each CPU.

use super::run_queue::RunQueue;
use crate::{
    policy::{placement::Census, wakeup::WakeLog},
    sys::{
        cpu::Cpu,
        lock::{new_raw_spinlock, RawSpinLock},
        once::{Once, Published},
        rq::RqOwned,
        system::Heap,
    },
};
use kernel::{prelude::*, sync::atomic::Atomic};

static ALL: Published<KVec<Option<Pin<KBox<PerCpu>>>>> = Published::new();

#[pin_data]
#[repr(align(64))]
pub(crate) struct PerCpu {
    pub(crate) cpu: Cpu,
    /// Written under the rq lock.
    census: Atomic<u64>,
    /// Since the last tick, a task has spun here with no ordinary task to give its time to.
    pub(crate) wants_ordinary: Atomic<bool>,
    pub(crate) queue: RqOwned<RunQueue>,
    /// There while HuC is on. Other CPUs take the lock only to swap it for an empty one.
    #[pin]
    pub(crate) log: RawSpinLock<Option<WakeLog<Heap>>>,
}

impl PerCpu {
    pub(crate) fn init() -> Result {
        let mut all = KVec::new();
        for cpu in Cpu::all() {
            while all.len() < cpu.number() as usize {
                all.push(None, GFP_KERNEL)?;
            }
            let local = pin_init!(Self {
                census: Atomic::new(0),
                wants_ordinary: Atomic::new(false),
                queue: RqOwned::new(RunQueue::new(cpu)),
                cpu,
                log <- new_raw_spinlock!(None, c"huc_wake_log"),
            });
            all.push(Some(KBox::pin_init(local, GFP_KERNEL)?), GFP_KERNEL)?;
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
        Census(self.census.read_once())
    }

    #[inline]
    pub(crate) fn publish(&self, census: Census) {
        self.census.write_once(census.0);
    }
}
