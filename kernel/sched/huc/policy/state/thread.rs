// SPDX-License-Identifier: GPL-2.0

//! What HuC keeps for each thread.

use crate::policy::{
    class::{
        deputy::Deputy, evidence::Evidence, grade::Grade, stretch::Stretch, usage::Usage,
        wait::Wait,
    },
    stutter::watch::Notes,
    units::Nanos,
    Word,
};

/// One thread, but for its part in a run queue. `P` is a counted reference.
pub struct Thread<W, P> {
    /// Its process.
    pub process: P,
    /// Written under the task's `pi_lock`, and read under its rq lock.
    grade: W,
    /// The tick in which it last woke and was left in the fair class.
    pub heavy_at: W,
    /// What it is waiting for.
    pub wait: Wait<W>,
    /// Whom it stands in for.
    pub deputy: Deputy<W>,
    /// Its totals at the last look.
    pub usage: Usage<W>,
    /// Whether it rests, as an ordinary thread.
    pub stretch: Stretch<W>,
    /// Whether it works for the user.
    pub evidence: Evidence<W>,
    /// Where its time goes.
    pub notes: Notes<W>,
}

impl<W: Word, P> Thread<W, P> {
    /// That of the thread `tid` of `process`, which is born at `clock`.
    pub fn new(tid: i32, process: P, clock: Nanos) -> Self {
        Self {
            process,
            grade: W::ZERO,
            heavy_at: W::ZERO,
            wait: Wait::default(),
            deputy: Deputy::default(),
            usage: Usage::new(clock),
            stretch: Stretch::default(),
            evidence: Evidence::new(tid as u64),
            notes: Notes::default(),
        }
    }

    /// The grade that the thread was last given.
    #[inline]
    pub fn grade(&self) -> Option<Grade> {
        Grade::unpack(self.grade.get())
    }

    /// Whether that is `grade`.
    #[inline]
    pub fn has_grade(&self, grade: Grade) -> bool {
        self.grade.get() == grade.pack()
    }

    /// Replaces the grade, and returns the old one.
    #[inline]
    pub fn set_grade(&self, grade: Option<Grade>) -> Option<Grade> {
        let old = self.grade();
        self.grade.set(grade.map_or(0, Grade::pack));
        old
    }
}
