// SPDX-License-Identifier: GPL-2.0

//! What there is to measure, and what of it the default benchmark does.

use std::fmt;

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

use crate::build::kernel::Flavour;

/// A scheduler and its set-up.
#[derive(Clone, Copy, Debug, Deserialize, Eq, Ord, PartialEq, PartialOrd, Serialize, ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Arm {
    /// HuC with its defaults
    Huc,
    /// The stock scheduler
    Eevdf,
    /// EEVDF with an autogroup for each application
    Autogroup,
    /// EEVDF with a cgroup for each application, and weight 300 for the focused one
    Focus,
    /// scx_lavd --performance
    Lavd,
    /// scx_bpfland
    Bpfland,
    /// scx_cake
    Cake,
    /// SCHED_RR, set by hand on the right processes
    Rr,
    /// A kernel without the patches, for the costs
    Unpatched,
}

impl Arm {
    pub fn is_sched_ext(self) -> bool {
        matches!(self, Self::Lavd | Self::Bpfland | Self::Cake)
    }

    /// Whether HuC is meant to beat it.
    pub fn is_peer(self) -> bool {
        !matches!(self, Self::Huc | Self::Rr | Self::Unpatched)
    }
}

#[derive(Clone, Copy, Debug, Deserialize, Eq, Ord, PartialEq, PartialOrd, Serialize, ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Workload {
    /// mpv plays a film
    Film,
    /// Eight keys a second into vim, in an xterm
    Typing,
    /// Chocolate Doom, which takes keys and cannot keep up
    Game,
    /// A window is dragged by its title bar
    Drag,
    /// A shell starts an xterm
    Launch,
    /// Typing in one window, a film in another and a build in a third
    Mixed,
    /// A player without a window
    Sound,
    /// The same, while the user types into a program that fills every CPU
    SoundHog,
    /// Typing into Swing, Tk, Chromium, Godot and Wine, while other threads of theirs are busy
    Programs,
    /// Situations in which HuC could be worse than stock Linux, with HuC on and off
    Harm,
    /// A flooded disk or a full memory, under HuC and under what can be set up by hand
    Pressure,
    /// Every other such case. They take a day, and run only when named
    PressureRest,
    /// CPU use, effective quanta and voluntary switches of programs that run alone
    Traits,
    /// The cost of wake-ups
    Wakeups,
    /// The instructions of a wake-up, a tick and a sleep, on 2, 8 and 64 vCPUs
    Scale,
    /// The cost to a compile, with nobody at the desk
    Compile,
    /// The cost to messages, a compile and encrypted writes with nobody at the desk, on 1 to 8 vCPUs
    Unattended,
    /// The cost of the X server's accounting
    X11perf,
    /// Memory for each process, and timer interrupts on an idle desktop
    Footprint,
    /// The time that the once-a-second pass takes on the host
    Propagation,
}

impl Workload {
    /// Whether the peers run it too.
    pub fn is_contest(self) -> bool {
        self <= Self::SoundHog
    }

    /// Whether it compares arms of its own, within one boot.
    pub fn is_pressure(self) -> bool {
        matches!(self, Self::Pressure | Self::PressureRest)
    }

    pub fn is_run_by(self, arm: Arm) -> bool {
        match self {
            Self::Propagation => false,
            Self::Pressure | Self::PressureRest => arm == Arm::Huc,
            Self::Harm | Self::Traits | Self::Scale | Self::Unattended | Self::X11perf => {
                arm == Arm::Huc
            }
            Self::Wakeups | Self::Compile | Self::Footprint => {
                matches!(arm, Arm::Huc | Arm::Unpatched)
            }
            _ => arm != Arm::Unpatched,
        }
    }

    /// Whether it runs on any number of vCPUs, and not only on one.
    pub fn scales(self) -> bool {
        self.is_contest() || matches!(self, Self::Scale | Self::Unattended)
    }

    pub fn kernel(self, arm: Arm) -> Flavour {
        match arm {
            Arm::Unpatched => Flavour::Stock,
            _ if self.is_contest() || self.is_pressure() || self == Self::Programs => {
                Flavour::Debian
            }
            _ => Flavour::Guest,
        }
    }
}

macro_rules! display_as_on_the_command_line {
    ($($kind:ty),*) => {$(
        impl fmt::Display for $kind {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.to_possible_value().ok_or(fmt::Error)?.get_name())
            }
        }
    )*};
}
display_as_on_the_command_line!(Arm, Workload);

/// A workload on one machine, with the schedulers and the numbers of busy loops for it.
#[derive(Clone, Copy)]
pub struct Row {
    pub workload: Workload,
    pub cpus: u32,
    pub icount: bool,
    pub arms: &'static [Arm],
    pub loads: &'static [u32],
}

const fn row(workload: Workload, cpus: u32, arms: &'static [Arm], loads: &'static [u32]) -> Row {
    Row {
        workload,
        cpus,
        icount: true,
        arms,
        loads,
    }
}

const fn by_the_clock(row: Row) -> Row {
    Row {
        icount: false,
        ..row
    }
}

/// The default benchmark but for `PressureRest`, which is what Documentation/results.txt shows.
pub const USUAL: &[Row] = {
    use Arm::*;
    use Workload::*;
    const ALL: &[Arm] = &[Huc, Eevdf, Autogroup, Focus, Lavd, Bpfland, Cake, Rr];
    const RIVALS: &[Arm] = &[Huc, Eevdf, Autogroup, Focus, Lavd, Bpfland, Cake];
    &[
        row(Film, 1, ALL, &[0, 10, 32]),
        row(Film, 2, RIVALS, &[0, 10, 32]),
        row(Typing, 1, ALL, &[0, 32]),
        row(Typing, 2, RIVALS, &[0, 32]),
        row(Typing, 4, &[Huc, Eevdf], &[0]),
        row(Typing, 8, &[Huc, Eevdf], &[0]),
        by_the_clock(row(Typing, 1, &[Huc], &[0])),
        row(Game, 1, ALL, &[10]),
        row(Game, 2, RIVALS, &[10]),
        row(Drag, 1, ALL, &[32]),
        row(Drag, 2, RIVALS, &[32]),
        row(Launch, 1, ALL, &[0, 32]),
        row(Launch, 2, RIVALS, &[0, 32]),
        row(Launch, 4, &[Huc, Eevdf], &[0]),
        row(Launch, 8, &[Huc, Eevdf], &[0]),
        row(Mixed, 1, ALL, &[32]),
        row(Mixed, 2, RIVALS, &[32]),
        row(Mixed, 4, RIVALS, &[32]),
        row(Mixed, 8, &[Huc, Autogroup], &[32]),
        by_the_clock(row(Mixed, 1, RIVALS, &[32])),
        row(Sound, 1, ALL, &[32]),
        row(Sound, 2, RIVALS, &[32]),
        row(SoundHog, 1, ALL, &[0]),
        row(SoundHog, 2, RIVALS, &[0]),
        row(Programs, 1, &[Huc, Eevdf, Lavd, Rr], &[0, 32]),
        row(Harm, 1, &[Huc], &[]),
        row(Pressure, 1, &[Huc], &[]),
        row(PressureRest, 1, &[Huc], &[]),
        row(Traits, 1, &[Huc], &[]),
        row(Wakeups, 1, &[Huc, Unpatched], &[]),
        row(Scale, 2, &[Huc], &[]),
        row(Scale, 8, &[Huc], &[]),
        row(Scale, 64, &[Huc], &[]),
        row(Compile, 1, &[Huc, Unpatched], &[]),
        row(Unattended, 1, &[Huc], &[]),
        row(Unattended, 2, &[Huc], &[]),
        row(Unattended, 4, &[Huc], &[]),
        row(Unattended, 8, &[Huc], &[]),
        row(X11perf, 1, &[Huc], &[]),
        row(Footprint, 1, &[Huc, Unpatched], &[]),
    ]
};
