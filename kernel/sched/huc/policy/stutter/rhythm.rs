// SPDX-License-Identifier: GPL-2.0

//! When a thread's next delivery is late.

use crate::policy::{
    tuning::{FRAME, GRACE, LEAST_STUTTER, PATIENCE, RESPONSE},
    units::Nanos,
    Word,
};

/// One thread's deliveries.
#[derive(Default)]
pub struct Rhythm<W> {
    /// When it made the first, or zero.
    first: W,
    /// When it made the last.
    last: W,
    /// The longest of the recent gaps between two. A frame may take several deliveries.
    usual: W,
}

/// A gap between two deliveries that is a stutter, if incidents account for half of it.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Gap {
    /// From when on incidents count.
    pub start: Nanos,
    /// By how much the delivery was late.
    pub late: Nanos,
    /// It is an answer to input, and not the next of a stream.
    pub is_answer: bool,
}

impl<W: Word> Rhythm<W> {
    /// The thread delivers. Gives the time since it last did.
    #[inline]
    pub fn deliver(&self, now: Nanos) -> Nanos {
        let gap = now - self.last.time();
        self.last.set_time(now);
        gap
    }

    /// Takes a `gap` for a part of the thread's rhythm. A long one is a pause, and ends that.
    #[inline]
    pub fn learn(&self, gap: Nanos, now: Nanos) {
        if !self.first.flag() {
            self.first.set_time(now);
        }
        let usual = self.usual.time();
        self.usual.set_time(match gap < PATIENCE {
            true => gap.max(usual - usual.scaled(gap.millis() as u32, 1000)),
            false => Nanos::ZERO,
        });
    }

    /// The ways in which a `gap` that ends `now` may be a stutter, the likelier first. The thread's
    /// application has had incidents without a break `since` then.
    #[inline]
    pub fn suspect(
        &self,
        gap: Nanos,
        since: Nanos,
        has_input: bool,
        now: Nanos,
    ) -> [Option<Gap>; 2] {
        // A program that has only just connected is still setting itself up.
        if !self.first.flag() || now - self.first.time() < GRACE {
            return [None; 2];
        }
        let (usual, start) = (self.usual.time(), since.max(now - gap));
        let is_steady = usual > Nanos::ZERO && usual < FRAME;
        let least = match is_steady {
            true => usual.max(LEAST_STUTTER).min(RESPONSE),
            false => RESPONSE,
        };
        let stream = Gap {
            start,
            late: gap - usual,
            is_answer: false,
        };
        // Keys come when they like, so an answer is late only from when the work on it began.
        let answer = Gap {
            start,
            late: now - start,
            is_answer: true,
        };
        [
            (stream.late >= least && (is_steady || !has_input)).then_some(stream),
            (answer.late >= FRAME && has_input).then_some(answer),
        ]
    }
}

/// One application's latest run of incidents. It spares most deliveries a look at the journal.
#[derive(Default)]
pub struct Trouble<W> {
    since: W,
    until: W,
}

impl<W: Word> Trouble<W> {
    /// An incident has lasted from `begin` to `end`.
    #[inline]
    pub fn extend(&self, begin: Nanos, end: Nanos) {
        self.since
            .set_time(self.since(begin).unwrap_or(begin).min(begin));
        self.until.set_time(end.max(self.until.time()));
    }

    /// When the run began, if it still goes on `now`.
    #[inline]
    pub fn since(&self, now: Nanos) -> Option<Nanos> {
        (now - self.until.time() < RESPONSE).then(|| self.since.time())
    }
}
