// SPDX-License-Identifier: GPL-2.0

//! How far the user attends to an application, going by the reports.

use crate::policy::{
    report::{Report, INPUT_MAX},
    tuning::{AREA_WATCHED, OUTPUT_WATCHED, TIME_TO_DRAW},
    units::Nanos,
};

/// A row of the policy's table. Greater is more.
#[derive(Clone, Copy, Debug, Default, Eq, Ord, PartialEq, PartialOrd)]
pub enum Attended {
    /// A spinner, a wallpaper, or a window that the user has left.
    #[default]
    Neither,
    /// It is heard, records, changes a real part of the screen, or has just had input.
    Watched,
    /// It has the newest input, has just been launched, or is both heard and seen.
    Played,
}

impl Attended {
    /// The name in `/proc`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Neither => "neither",
            Self::Watched => "watched",
            Self::Played => "played",
        }
    }
}

/// What the reports show of one application.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Attention {
    /// It has the newest input.
    pub input: bool,
    /// It has had input within a second, as an input method has that keys pass through. Or it is seen,
    /// but only an outsider says so. Or the user has asked for it to count as watched.
    pub noticed: bool,
    /// It changes a real part of the screen.
    pub seen: bool,
    /// It plays or records sound.
    pub heard: bool,
    /// It records what the user is doing.
    pub captures: bool,
    /// For a reporter: the row of its best client.
    pub serves: Attended,
}

impl Attention {
    /// That of `report`, whose reporter's highest C_tin is `newest`. Without a display, output is sound.
    pub fn of(report: Report, newest: u32, sees_display: bool) -> Self {
        let is_large = match report.area {
            0 => report.output >= OUTPUT_WATCHED,
            area => area >= AREA_WATCHED,
        };
        Self {
            input: newest > 0 && report.input >= newest,
            noticed: report.input >= INPUT_MAX - 1 || report.wished,
            seen: sees_display && is_large && !report.wished,
            heard: !sees_display && report.output > 0 && !report.wished,
            captures: report.captures,
            serves: Attended::Neither,
        }
    }

    /// That which two reporters give one process.
    pub fn combined(self, other: Self) -> Self {
        Self {
            serves: self.serves.max(other.serves),
            ..Self::unpack(self.pack() | other.pack())
        }
    }

    /// The application's row.
    #[inline]
    pub fn attended(self) -> Attended {
        self.serves.max(if self.input || (self.seen && self.heard) {
            Attended::Played
        } else if self.seen || self.heard || self.captures || self.noticed {
            Attended::Watched
        } else {
            Attended::Neither
        })
    }

    pub(super) fn pack(self) -> u64 {
        u64::from(self.input)
            | (u64::from(self.seen) << 1)
            | (u64::from(self.heard) << 2)
            | (u64::from(self.captures) << 3)
            | (u64::from(self.noticed) << 4)
            | ((self.serves as u64) << 5)
    }

    #[inline]
    pub(super) fn unpack(word: u64) -> Self {
        let flag = |bit: u32| (word >> bit) & 1 != 0;
        Self {
            input: flag(0),
            seen: flag(1),
            heard: flag(2),
            captures: flag(3),
            noticed: flag(4),
            serves: match word >> 5 {
                0 => Attended::Neither,
                1 => Attended::Watched,
                _ => Attended::Played,
            },
        }
    }
}

/// Until when an application counts as starting, given that it did `until` before `report`.
///
/// A display server gives the least C_tout to a client that has connected soon after some input,
/// until that draws. The user is waiting for it, and for a moment more while it fills its window.
pub fn starting_until(
    until: Option<Nanos>,
    report: Report,
    after_input: bool,
    now: Nanos,
) -> Nanos {
    match (until, report.output) {
        _ if report.captures => Nanos::ZERO,
        (None, 1) if after_input => now + TIME_TO_DRAW,
        (None, _) => Nanos::ZERO,
        (Some(until), 1) => until,
        (Some(until), _) => until.min(now + Nanos::SECOND),
    }
}
