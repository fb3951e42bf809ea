// SPDX-License-Identifier: GPL-2.0

//! What one disk has shown of its speed. No threshold in time could fit both a hard disk and NVMe.

use super::ticket::Shape;
use crate::policy::{
    tuning::{DISK_DELAY_PERCENT, DISK_SAMPLE_PARTS},
    units::Nanos,
};

/// An estimate for each shape. Zero means that there is none yet.
#[derive(Clone, Copy, Default)]
struct Estimates([Nanos; Shape::COUNT]);

impl Estimates {
    /// That for `shape`, or else for the nearest shorter one.
    fn get(&self, shape: Shape) -> Nanos {
        let mut known = shape.and_shorter().filter_map(|it| self.0.get(it.index()));
        *known.find(|it| **it > Nanos::ZERO).unwrap_or(&Nanos::ZERO)
    }

    /// A sample is too high whenever something unseen was in its way. So an estimate falls fast, and
    /// rises slowly and only if `may_rise`.
    fn add(&mut self, shape: Shape, sample: Nanos, may_rise: bool) {
        let Some(estimate) = self.0.get_mut(shape.index()) else {
            return;
        };
        *estimate = match *estimate {
            old if sample < old => (old + sample).scaled(1, 2),
            old if !may_rise => old,
            Nanos::ZERO => sample,
            old => old + (sample - old).scaled(1, DISK_SAMPLE_PARTS),
        };
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Timing {
    /// From sending to ending, with nothing else in the device.
    unloaded: Estimates,
    /// By how much a request delays the next one's end. On a parallel device that is less.
    cost: Estimates,
}

impl Timing {
    /// Takes in a request that took `latency`.
    pub(super) fn took(&mut self, shape: Shape, latency: Nanos, was_alone: bool) {
        self.unloaded.add(shape, latency, was_alone);
    }

    /// Takes in a request that had the device to itself for `time`, going by the last one's end.
    pub(super) fn served(&mut self, shape: Shape, time: Nanos) {
        self.cost.add(shape, time, true);
    }

    /// How much of the device's time a request takes, or zero if that is not known.
    pub(super) fn cost(&self, shape: Shape) -> Nanos {
        self.cost.get(shape)
    }

    /// By how much `latency` is longer than a request takes that does not queue. With nothing known
    /// that is all of it, so the gate makes room, and learns from the next request.
    pub(super) fn delay(&self, shape: Shape, latency: Nanos) -> Nanos {
        latency - self.unloaded.get(shape).scaled(DISK_DELAY_PERCENT, 100)
    }
}
