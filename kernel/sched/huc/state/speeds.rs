// SPDX-License-Identifier: GPL-2.0

//! The speeds of a hybrid machine's CPUs. Firmware and hotplug change them, so each pass looks again.

use super::percpu::PerCpu;
use crate::{
    policy::cpu::placement::Speed,
    sys::{
        cpu::{Cpu, Mark},
        rwonce::AccessOnce,
    },
};
use kernel::sync::atomic::Atomic;

/// Zero if the CPUs do not differ.
static FASTEST: Atomic<u32> = Atomic::new(0);

/// A bit for each CPU that is to pass for half as fast as the others.
#[cfg(CONFIG_SCHED_HUC_FAULT_INJECTION)]
pub(crate) static INJECTED: Atomic<u64> = Atomic::new(0);

fn measure(cpu: Cpu) -> u32 {
    #[cfg(CONFIG_SCHED_HUC_FAULT_INJECTION)]
    if let slow @ 1.. = INJECTED.read_once() {
        return 1024 >> (slow.checked_shr(cpu.number()).unwrap_or(0) & 1);
    }
    cpu.speed()
}

/// Reads every CPU, so interrupts must be on.
pub(crate) fn refresh() {
    let fastest = Cpu::all().map(measure).max().unwrap_or(0);
    for local in PerCpu::all() {
        let speed = measure(local.cpu);
        local.speed.write_once(speed);
        (local.cpu).mark(Mark::Slow, Speed::of(speed, fastest) == Speed::Slow);
    }
    let differ = PerCpu::all().any(|local| (1..fastest).contains(&local.speed.read_once()));
    FASTEST.write_once(if differ { fastest } else { 0 });
}

/// The speed of the fastest CPU, if there are slower ones.
#[inline]
pub(crate) fn fastest() -> Option<u32> {
    Some(FASTEST.read_once()).filter(|&speed| speed > 0)
}

#[inline]
pub(crate) fn of(cpu: Cpu) -> u32 {
    PerCpu::of(cpu).map_or(0, |local| local.speed.read_once())
}
