// SPDX-License-Identifier: GPL-2.0

//! How the CPUs differ. Firmware and hotplug change that, so each pass looks again.

use crate::policy::{
    cpu::placement::{Distance, Speed},
    machine::{cpu::Mark, Machine},
    Word,
};

/// Reads every CPU, so interrupts must be on. It takes no lock.
pub fn refresh<M: Machine>(machine: &M) {
    let Some(best) = machine.cpus().max_by_key(|&cpu| machine.speed(cpu)) else {
        return;
    };
    let (fastest, is_hybrid) = (machine.speed(best), machine.is_hybrid());
    let (mut differ, mut has_caches) = (false, false);
    let mut slow_capacity = 0;
    for cpu in machine.cpus() {
        let speed = machine.speed(cpu);
        if let Some(state) = machine.cpu_state(cpu) {
            state.speed.set(speed.into());
        }
        let is_slow = is_hybrid && Speed::of(speed, fastest) == Speed::Slow;
        machine.mark(cpu, Mark::Slow, is_slow);
        if is_slow && machine.capacity(cpu) < machine.capacity(best) {
            slow_capacity = slow_capacity.max(machine.capacity(cpu));
        }
        differ |= (1..fastest).contains(&speed);
        has_caches |= machine.distance(cpu, best) == Distance::Node;
    }
    let global = machine.global();
    (global.fastest).set(if differ && is_hybrid {
        fastest.into()
    } else {
        0
    });
    global.slow_capacity.set(slow_capacity.into());
    (global.preferred).set_cpu((differ && !is_hybrid).then(|| M::number(best)));
    global.has_caches.set_flag(has_caches && !is_hybrid);
}
