// SPDX-License-Identifier: GPL-2.0

//! Makes hucctl rest.
//!
//! The kernel lets an ordinary task go ahead of busy ones as long as it sleeps before it has been at
//! work for 250 ms. Reading thousands of threads without a rest would forfeit that, and take far
//! longer than the rests do.

use std::thread;
use std::time::Duration;

use crate::process;

const BURST: Duration = Duration::from_millis(50);
const REST_PER_WORK: u32 = 4;
/// Reading the clock is a system call too.
const STEPS_PER_CHECK: u32 = 16;

#[derive(Default)]
pub struct Pace {
    steps: u32,
    /// Our CPU time at the last rest.
    rested_at: Duration,
}

impl Pace {
    fn worked(&self) -> Duration {
        let used = process::cpu_time(0).unwrap_or_default();
        used.saturating_sub(self.rested_at)
    }

    /// To be called for each file or so that is read. Sleeps if the burst is over.
    pub fn step(&mut self) {
        self.steps = (self.steps + 1) % STEPS_PER_CHECK;
        if self.steps == 0 && self.worked() >= BURST {
            thread::sleep(self.take_rest());
        }
    }

    /// The rest that is due, which the caller is to take.
    pub fn take_rest(&mut self) -> Duration {
        let worked = self.worked();
        self.rested_at += worked;
        worked * REST_PER_WORK
    }
}
