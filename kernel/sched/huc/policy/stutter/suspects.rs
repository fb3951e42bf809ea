// SPDX-License-Identifier: GPL-2.0

//! Who has lately had a CPU, the disks or the memory. Each is a sample, and costs a word or two.

use crate::policy::{
    machine::task::Task,
    tuning::{FRAME, LEAST_STUTTER},
    units::Nanos,
    Word,
};

/// The thread that most of one CPU's latest ticks have found there, by Boyer and Moore's vote.
#[derive(Default)]
pub struct Majority<W> {
    /// Zero stands for interrupts.
    tid: W,
    lead: W,
    /// The last tick.
    at: W,
    /// From when to when the ticks have lately stayed away for longest.
    silence: [W; 2],
}

impl<W: Word> Majority<W> {
    /// The tick `now`, of that length, has found the thread `tid`, or with `None` interrupts.
    #[inline]
    pub fn vote(&self, tid: Option<i32>, now: Nanos, tick: Nanos) {
        let [began, ended] = &self.silence;
        let (silent, earlier) = (now - self.at.time(), ended.time() - began.time());
        if silent > tick + tick && (silent > earlier || now - ended.time() > FRAME) {
            began.set(self.at.get());
            ended.set_time(now);
        }
        self.at.set_time(now);
        let (candidate, lead) = (tid.unwrap_or(0) as u64, self.lead.time());
        match tid {
            // The idle task.
            Some(0) => {}
            _ if self.tid.get() == candidate || lead < tick => {
                self.tid.set(candidate);
                self.lead.set_time((lead + tick).min(LEAST_STUTTER));
            }
            _ => self.lead.set_time(lead - tick),
        }
    }

    /// Who had the CPU during a wait of `length` that has just come to its `end`, or `None` if interrupts
    /// did. If there were no ticks while a task waited, they have kept the CPU from leaving its idle state.
    pub fn during(&self, length: Nanos, end: Nanos, tick: Nanos) -> Option<i32> {
        let [began, ended] = match end - self.at.time() > tick + tick {
            true => [self.at.time(), end],
            false => self.silence.each_ref().map(W::time),
        };
        let silent = ended.min(end) - began.max(end - length);
        let was_silent = silent + silent > length && silent > tick + tick;
        Some(self.tid.get() as i32).filter(|&tid| tid != 0 && !was_silent)
    }
}

/// The last thread that was seen to keep the disks, or the memory, busy for nobody's sake.
#[derive(Default)]
pub struct Hog<W> {
    tid: W,
    at: W,
}

impl<W: Word> Hog<W> {
    /// None has been seen.
    pub const NONE: Self = Self {
        tid: W::ZERO,
        at: W::ZERO,
    };

    /// `task` does so `now`. A kernel thread only finishes what some process began.
    #[inline]
    pub fn see(&self, task: &impl Task, now: Nanos) {
        if !task.is_kthread() && self.at.time() != now {
            self.tid.set(task.tid() as u64);
            self.at.set_time(now);
        }
    }

    /// The one that may be to blame for a wait that began at `time`, or zero.
    pub fn since(&self, time: Nanos) -> i32 {
        let is_recent = self.at.time() + Nanos::SECOND > time;
        self.tid.get() as i32 * i32::from(is_recent)
    }
}
