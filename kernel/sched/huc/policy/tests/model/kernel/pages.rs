// SPDX-License-Identifier: GPL-2.0

//! The memory that processes have, which a test sets by hand.

use super::{Kernel, Task};
use huc_policy::memory::{victim::Facts, Memory, State};

impl Memory for Kernel {
    fn memory(&self) -> State {
        self.memory.get()
    }

    fn resident(task: &Task) -> u64 {
        task.thread.process.memory.get().pages
    }

    fn spare(&self, task: &Task, spared: bool) {
        task.thread.process.is_spared.set(spared);
    }

    fn oom_facts(task: &Task) -> Option<Facts> {
        Some(task.thread.process.memory.get()).filter(|facts| facts.pages > 0)
    }
}
