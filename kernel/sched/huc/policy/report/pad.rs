// SPDX-License-Identifier: GPL-2.0

//! When a game pad is being used.
//!
//! No display server sees a pad, so the kernel gives the C_tin for it. A stick at rest sends events
//! all the time, and drivers' dead zones cannot be relied on. So only a large movement counts.

use super::INPUT_MAX;
use crate::policy::{tuning::STICK_PARTS, units::Nanos};

/// Names a device, and is only ever compared. No device is zero.
pub type Device = usize;

/// What a pad's driver has reported.
#[derive(Clone, Copy, Debug)]
pub enum Event {
    /// A button has gone down or up.
    Button,
    /// A stick, a trigger or a hat has a new value.
    Axis {
        /// Which.
        number: usize,
        /// The value before.
        from: i32,
        /// The new one.
        to: i32,
        /// The difference between the most and the least.
        range: u32,
    },
}

/// Up to `ABS_HAT3Y`. The later ones are for pens and touch.
const AXES: usize = 24;

#[derive(Clone, Copy, Default)]
struct Pad {
    /// Its input device, and that one's parent, which hidraw knows.
    names: [Device; 2],
    /// Where each axis was when it last counted.
    anchors: [Option<i32>; AXES],
    seen: Nanos,
    in_use_until: Nanos,
}

/// The pads that were last heard from.
#[derive(Default)]
pub struct Pads([Pad; 8]);

impl Pads {
    /// Takes in an event of the pad that has these `names`, and says whether a person caused it.
    pub fn event(&mut self, names: [Device; 2], event: Event, now: Nanos) -> bool {
        let slots = self.0.iter_mut();
        let Some(pad) = slots.min_by_key(|pad| (pad.names != names, pad.seen)) else {
            return false;
        };
        if pad.names != names {
            *pad = Pad {
                names,
                ..Pad::default()
            };
        }
        pad.seen = now;
        let counts = match event {
            Event::Button => true,
            Event::Axis {
                number,
                from,
                to,
                range,
            } => pad.anchors.get_mut(number).is_some_and(|anchor| {
                let has_moved = anchor.get_or_insert(from).abs_diff(to) > range / STICK_PARTS;
                if has_moved {
                    *anchor = Some(to);
                }
                has_moved
            }),
        };
        if counts {
            // A starved game reads late.
            pad.in_use_until = now + Nanos::SECOND;
        }
        counts
    }

    /// Whether `device` is a pad that has been used in the last second.
    pub fn is_in_use(&self, device: Device, now: Nanos) -> bool {
        let mut pads = self.0.iter();
        pads.any(|pad| pad.names.contains(&device) && now < pad.in_use_until)
    }
}

/// The C_tin of a process that last read a pad's input at the time `read`.
pub fn input(read: Option<Nanos>, now: Nanos) -> u32 {
    read.map_or(0, |read| INPUT_MAX.saturating_sub((now - read).seconds()))
}
