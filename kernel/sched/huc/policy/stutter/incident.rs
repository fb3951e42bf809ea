// SPDX-License-Identifier: GPL-2.0

//! Where one thread's time went.

use crate::policy::{standing::loan::Account, units::Nanos};

/// A process, which may have gone by the time that this is read.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Identity {
    /// In the initial namespace, or zero for nobody.
    pub pid: i32,
    /// Whose its private files in `/proc` are.
    pub owner: u32,
    /// Padded with zeros.
    pub name: [u8; 16],
}

/// What took the time.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub enum Cause {
    /// It was running.
    #[default]
    Busy,
    /// It waited for a CPU.
    Cpu,
    /// Interrupts were being served.
    Interrupts,
    /// It waited for a lock, or for anything else in the kernel that is not named here.
    Lock,
    /// It waited for a disk.
    Disk,
    /// It waited for pages that had been taken from it, or had to free some.
    Memory,
    /// Its control group had used up `cpu.max`.
    Limit,
}

impl Cause {
    /// In the order of their numbers.
    pub const ALL: [Self; 7] = [
        Self::Busy,
        Self::Cpu,
        Self::Interrupts,
        Self::Lock,
        Self::Disk,
        Self::Memory,
        Self::Limit,
    ];

    /// The name in `/proc`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Busy => "busy",
            Self::Cpu => "cpu",
            Self::Interrupts => "interrupts",
            Self::Lock => "lock",
            Self::Disk => "disk",
            Self::Memory => "memory",
            Self::Limit => "limit",
        }
    }
}

/// Where a thread stood with the scheduler.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub enum Rank {
    /// It is ordinary work.
    #[default]
    Ordinary,
    /// It runs on a rating.
    Promoted,
    /// It is a kernel thread.
    Kernel,
    /// It is of a class above HuC's.
    Realtime,
}

impl Rank {
    /// The name in `/proc`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Ordinary => "ordinary",
            Self::Promoted => "promoted",
            Self::Kernel => "kernel",
            Self::Realtime => "realtime",
        }
    }

    /// The same for another user, who may not learn what is promoted.
    pub fn public_name(self) -> &'static str {
        match self {
            Self::Ordinary | Self::Promoted => "hidden",
            Self::Kernel | Self::Realtime => self.name(),
        }
    }
}

/// One thread of some process.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Party {
    /// Which, or zero for nobody.
    pub tid: i32,
    /// At the time.
    pub rank: Rank,
    /// Its process.
    pub process: Identity,
}

/// Time that went to one cause, with little else in between.
#[derive(Clone, Copy, Debug, Default)]
pub struct Incident {
    /// Which.
    pub cause: Cause,
    /// Whose time it was.
    pub victim: Party,
    /// The victim's application.
    pub account: Account,
    /// Who had the CPU or the lock, or was keeping the disk or the memory busy.
    pub culprit: Party,
    /// When it began.
    pub begin: Nanos,
    /// When it ended.
    pub end: Nanos,
    /// How much of that it took.
    pub length: Nanos,
}

impl Incident {
    /// The part of it that comes after `start`.
    pub fn since(&self, start: Nanos) -> Self {
        let (whole, part) = (self.end - self.begin, self.end - start);
        match start > self.begin {
            true => Self {
                begin: start,
                length: (self.length).scaled(part.millis() as u32, whole.millis() as u32),
                ..*self
            },
            false => *self,
        }
    }
}
