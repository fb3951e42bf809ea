// SPDX-License-Identifier: GPL-2.0

//! What HuC keeps for each CPU.

use super::tree::RunQueue;
use crate::{
    policy::state::cpu::CpuState,
    sys::{cpu::Cpu, lock::RqOwned, log::LockedLog, rwonce::Published, word::Shared},
};
use kernel::prelude::*;

static ALL: Published<KVec<Option<KBox<PerCpu>>>> = Published::new();

#[repr(align(64))]
pub(crate) struct PerCpu {
    pub(crate) cpu: Cpu,
    pub(crate) state: CpuState<Shared>,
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
                state: CpuState::default(),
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
}
