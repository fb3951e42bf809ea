// SPDX-License-Identifier: GPL-2.0

//! The rate of the host's time-stamp counter, which an emulated guest reads as its own.
//!
//! The guest could calibrate it against the emulated PIT, but on a busy host that can be wrong by
//! a factor of ten, and then so is every clock in the guest.

use std::arch::x86_64::_rdtsc;
use std::thread;
use std::time::{Duration, Instant};

pub(super) fn host_khz() -> u128 {
    let (started, first) = sample();
    thread::sleep(Duration::from_millis(30));
    let (ended, last) = sample();
    u128::from(last.wrapping_sub(first)) * 1_000_000 / (ended - started).as_nanos()
}

/// The clock and the counter, read with no interruption in between.
fn sample() -> (Instant, u64) {
    let attempt = || {
        let before = Instant::now();
        // SAFETY: Every x86-64 processor has the instruction.
        let counter = unsafe { _rdtsc() };
        (before.elapsed(), before, counter)
    };
    let (_, time, counter) = (0..8).fold(attempt(), |best, _| best.min(attempt()));
    (time, counter)
}
