// SPDX-License-Identifier: GPL-2.0

//! The CPUs, for the policy.

use crate::{
    policy::{
        cpu::placement::Distance,
        machine::cpu::{Activity, Cpus, Mark, Set},
        state::cpu::CpuState,
    },
    state::{context::Now, percpu::PerCpu},
    sys::{cpu::Cpu, word::Shared},
};
use kernel::task::Task;

impl Cpus for Now {
    fn cpus(&self) -> impl Iterator<Item = Cpu> {
        Cpu::all()
    }

    #[inline]
    fn number(cpu: Cpu) -> u32 {
        cpu.number()
    }

    #[inline]
    fn cpu(&self, number: u32) -> Option<Cpu> {
        Cpu::new(number)
    }

    #[inline]
    fn cpu_state(&self, cpu: Cpu) -> Option<&CpuState<Shared>> {
        PerCpu::of(cpu).map(|local| &local.state)
    }

    #[inline]
    fn activity(&self, cpu: Cpu) -> Activity {
        cpu.activity()
    }

    #[inline]
    fn shares_core(&self, cpu: Cpu) -> bool {
        cpu.shares_core()
    }

    #[inline]
    fn distance(&self, a: Cpu, b: Cpu) -> Distance {
        if a.shares_cache_with(b) {
            Distance::Cache
        } else if a.shares_node_with(b) {
            Distance::Node
        } else {
            Distance::Remote
        }
    }

    fn speed(&self, cpu: Cpu) -> u32 {
        #[cfg(CONFIG_SCHED_HUC_FAULT_INJECTION)]
        if let Some(speed) = crate::state::faults::speed(cpu) {
            return speed;
        }
        cpu.speed()
    }

    fn capacity(&self, cpu: Cpu) -> u32 {
        #[cfg(CONFIG_SCHED_HUC_FAULT_INJECTION)]
        if let Some(speed) = crate::state::faults::speed(cpu) {
            return speed;
        }
        cpu.capacity()
    }

    fn utilisation(&self, cpu: Cpu) -> u32 {
        cpu.utilisation() as u32
    }

    fn is_hybrid(&self) -> bool {
        #[cfg(CONFIG_SCHED_HUC_FAULT_INJECTION)]
        if crate::state::faults::speed(Cpu::this()).is_some() {
            return true;
        }
        Cpu::are_hybrid()
    }

    #[inline]
    fn may_take(&self, cpu: Cpu, task: &Task) -> bool {
        cpu.may_take(task)
    }

    #[inline]
    fn sample(&self, home: Cpu, set: Set, task: Option<&Task>) -> impl Iterator<Item = Cpu> {
        home.sample(set, task)
    }

    #[inline]
    fn mark(&self, cpu: Cpu, mark: Mark, on: bool) {
        cpu.mark(mark, on);
    }

    fn move_running(&self, _from: Cpu, to: Cpu) {
        to.take_current();
    }
}
