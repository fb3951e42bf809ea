// SPDX-License-Identifier: GPL-2.0

//! The speeds of a hybrid machine's CPUs. Firmware and hotplug change them, so each pass looks again.

use crate::policy::{
    cpu::placement::Speed,
    machine::{cpu::Mark, Machine},
    Word,
};

/// Reads every CPU, so interrupts must be on. It takes no lock.
pub fn refresh(machine: &impl Machine) {
    let speeds = machine.cpus().map(|cpu| machine.speed(cpu));
    let (fastest, mut differ) = (speeds.max().unwrap_or(0), false);
    for cpu in machine.cpus() {
        let speed = machine.speed(cpu);
        if let Some(state) = machine.cpu_state(cpu) {
            state.speed.set(speed.into());
        }
        machine.mark(cpu, Mark::Slow, Speed::of(speed, fastest) == Speed::Slow);
        differ |= (1..fastest).contains(&speed);
    }
    let fastest = if differ { fastest } else { 0 };
    machine.global().fastest.set(fastest.into());
}
