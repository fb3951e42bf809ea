// SPDX-License-Identifier: GPL-2.0

//! How much of the user's attention an application has, going by the reports.

use crate::policy::{
    report::{Report, OUTPUT_SCREEN},
    units::Nanos,
};

/// A part of all that attention can earn.
#[derive(Clone, Copy, Debug, Default, Eq, Ord, PartialEq, PartialOrd)]
pub struct Part(pub u8);

impl Part {
    /// Nothing.
    pub const NONE: Self = Self(0);
    /// Everything.
    pub const FULL: Self = Self(100);

    /// For a C_tout that stands for pixels. A whole screen each second earns everything.
    pub fn of_screen(c_tout: u32) -> Self {
        Self((c_tout.min(OUTPUT_SCREEN) / (OUTPUT_SCREEN / u32::from(Self::FULL.0))) as u8)
    }

    /// The sum, up to everything.
    #[inline]
    pub fn plus(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0)).min(Self::FULL)
    }
}

/// Where the newest input went.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub enum Focus {
    /// There has been none lately.
    #[default]
    Nowhere,
    /// To this application, which is being played.
    Here,
    /// To another. The user may be waiting for what that has started.
    Elsewhere,
}

/// One application's attention.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Attention {
    /// What it changes of the screen.
    pub screen: Part,
    /// Where the input is.
    pub focus: Focus,
    /// It records what the user is doing, and so must keep up with that.
    pub captures: bool,
}

impl Attention {
    /// That of `report`, whose reporter's highest C_tin is `newest`. Sound is no part of the screen.
    pub fn of(report: Report, newest: u32, sees_display: bool) -> Self {
        Self {
            screen: Part::of_screen(if sees_display { report.output } else { 0 }),
            focus: match newest {
                0 => Focus::Nowhere,
                _ if report.input >= newest => Focus::Here,
                _ => Focus::Elsewhere,
            },
            captures: report.captures,
        }
    }

    /// That which two reporters give one process, or that of two of a server's clients.
    pub fn combined(self, other: Self) -> Self {
        Self {
            screen: self.screen.plus(other.screen),
            focus: match (self.focus, other.focus) {
                (Focus::Nowhere, focus) | (_, focus @ Focus::Here) | (focus, _) => focus,
            },
            captures: self.captures || other.captures,
        }
    }

    /// That of a server whose clients have this together. Their input is not its own.
    pub fn of_server(self) -> Self {
        match self.focus {
            Focus::Here => Self {
                focus: Focus::Elsewhere,
                ..self
            },
            Focus::Nowhere | Focus::Elsewhere => self,
        }
    }

    /// What the application earns beyond an equal's share, if it never rests and is not played.
    #[inline]
    pub fn earned(self) -> Part {
        match self.focus {
            Focus::Elsewhere => Part::NONE,
            Focus::Nowhere | Focus::Here => self.screen,
        }
    }

    /// What it may claim against an application that is played.
    #[inline]
    pub fn claim(self) -> Part {
        match self.captures {
            true => Part::FULL,
            false => self.screen,
        }
    }

    pub(super) fn pack(self) -> u64 {
        u64::from(self.screen.0) | ((self.focus as u64) << 8) | (u64::from(self.captures) << 16)
    }

    #[inline]
    pub(super) fn unpack(word: u64) -> Self {
        let all = [Focus::Nowhere, Focus::Here, Focus::Elsewhere];
        let focus = all.get(usize::from((word >> 8) as u8));
        Self {
            screen: Part(word as u8),
            focus: focus.copied().unwrap_or_default(),
            captures: word >> 16 != 0,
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
    const TO_DRAW: Nanos = Nanos::from_millis(10_000);
    match (until, report.output) {
        _ if report.captures => Nanos::ZERO,
        (None, 1) if after_input => now + TO_DRAW,
        (None, _) => Nanos::ZERO,
        (Some(until), 1) => until,
        (Some(until), _) => until.min(now + Nanos::SECOND),
    }
}
