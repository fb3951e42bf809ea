// SPDX-License-Identifier: GPL-2.0

//! How far a reporter is believed.
//!
//! Any process of the user at the seat may report. Only the display server knows who has the input, and
//! the kernel can tell which that is: the seat's keyboard and pointer have been handed to it. Any other
//! reporter is an *outsider*. The outsiders together can make one process played, and only while
//! somebody is at the keyboard. All else that they say makes a process watched at most.

use crate::policy::{
    class::attention::Attention,
    event::Event,
    machine::Machine,
    report::{pad, Report},
    Word,
};

/// What the kernel knows of the process that makes a report.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Trust {
    /// It has a keyboard, a pointer or a touch screen open, or may set any priority anyway.
    Server,
    /// It has not.
    Outsider,
}

/// Who opens `/dev/huc`.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Opener<User> {
    /// Whose it is.
    pub user: User,
    /// Names its executable. All that are not root's have one name, since a user can make any number.
    pub program: u64,
}

/// A person has used an input device.
pub fn input_seen(machine: &impl Machine) {
    machine.global().input_at.set_time(machine.now());
}

impl Trust {
    /// `report`, with an outsider's C_tin no higher than that of the machine's last input.
    pub(super) fn bound(self, report: Report, machine: &impl Machine) -> Report {
        let input_at = Some(machine.global().input_at.time()).filter(|it| it.0 > 0);
        let most = pad::input(input_at, machine.now());
        let is_false = self == Self::Outsider && report.input > most;
        match machine.count_if(is_false, Event::InputDoubted) {
            true => Report {
                input: most,
                ..report
            },
            false => report,
        }
    }

    /// What counts of `attention`. `is_first`: of all that outsiders rate, its process has the most input.
    pub(super) fn believe(self, attention: Attention, is_first: bool) -> Attention {
        match self {
            Self::Server => attention,
            Self::Outsider => Attention {
                input: attention.input && is_first,
                seen: false,
                noticed: attention.noticed || attention.seen,
                ..attention
            },
        }
    }
}
