// SPDX-License-Identifier: GPL-2.0

//! The faults that a test has asked for through debugfs.

use crate::{
    policy::{level::Level, machine::rq::Fault},
    sys::{cpu::Cpu, rwonce::AccessOnce},
};
use kernel::sync::atomic::Atomic;

/// `inject_stall`: a bit for each of [`STALL_BITS`] that the class is to ignore.
pub(crate) static STALL: Atomic<u32> = Atomic::new(0);
/// `inject_stall_tid`: a task that it is to ignore, or zero.
pub(crate) static STALL_TID: Atomic<i32> = Atomic::new(0);
/// `inject_slow`: a bit for each CPU that is to pass for half as fast as the others.
pub(crate) static SLOW: Atomic<u64> = Atomic::new(0);

const STALL_BITS: [Level; Level::ALL.len()] = [
    Level::Kthread,
    Level::Input,
    Level::Output,
    Level::Probation,
    Level::Light,
    Level::Other,
    Level::Played,
];

#[inline]
pub(crate) fn stall() -> Option<Fault> {
    let (mask, tid) = (STALL.read_once(), STALL_TID.read_once());
    (mask != 0 || tid != 0).then(|| {
        let levels = STALL_BITS.into_iter().zip([1, 2, 4, 8, 16, 32, 64]);
        let levels = levels.filter(|(_, bit)| mask & bit != 0);
        Fault {
            levels: levels.map(|(level, _)| level).collect(),
            tid: (tid != 0).then_some(tid),
        }
    })
}

pub(crate) fn speed(cpu: Cpu) -> Option<u32> {
    let slow = Some(SLOW.read_once()).filter(|&mask| mask != 0)?;
    Some(1024 >> (slow.checked_shr(cpu.number()).unwrap_or(0) & 1))
}
